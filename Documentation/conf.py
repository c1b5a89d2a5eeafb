# SPDX-License-Identifier: GPL-2.0

project = "rust-v4l2"
author = "rust-v4l2 contributors"
html_show_copyright = False
highlight_language = "none"

# SPDX-License-Identifier: GPL-2.0

v4l2-users := samples drivers $(if $(V4L2_TEST_MODULES),tools/testing/modules)

obj-y += rust/ $(addsuffix /,$(v4l2-users))

# Drivers are compiled against the metadata of the crate.
$(addprefix $(obj)/,$(v4l2-users)): $(obj)/rust

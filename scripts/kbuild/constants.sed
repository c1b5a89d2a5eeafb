# SPDX-License-Identifier: GPL-2.0
#
# bindgen cannot evaluate a macro that holds a cast or calls another macro. This turns such
# macros, from the output of `cpp -dM`, into C constants, which it can.

/[{"]/d
s/^#define (V4L2_\w+) .*(v4l2_std_id|V4L2_STD_).*/const __u64 RUST_CONST_HELPER_\1 = \1;/p
s/^#define ((V4L2|VIDIOC|VB2|MEDIA)_\w+) .*\b(v4l2_fourcc(_be)?|_IOW?R?|BIT) ?\(.*/const __u32 RUST_CONST_HELPER_\1 = \1;/p

# SPDX-License-Identifier: GPL-2.0
#
# The Makefile of a driver in a tree of its own. V4L2_DIR is a checkout or an installed framework.

# These reach the check through the environment, unexpanded, so that they stay text.
override PARAMS := $(value PARAMS)
override STREAM := $(value STREAM)
export PARAMS STREAM
export V4L2_BOARD := $(value BOARD)

override V4L2_DIR := $(abspath $(V4L2_DIR))
v4l2-dir := $(V4L2_DIR)

ifneq ($(wildcard $(v4l2-dir)/built),)
KDIR ?= $(v4l2-dir)/kdir
V4L2_BUILT ?= $(v4l2-dir)/built
endif

include $(v4l2-dir)/scripts/kdir.mk

.PHONY: framework framework_install checkout check compile

ifdef V4L2_BUILT
framework: check-kdir
	@[ '$(kdir)' -ef '$(V4L2_BUILT)/../kdir' ] || [ ! -e '$(V4L2_BUILT)/../kdir' ] || { \
		echo "The framework in $(v4l2-dir) was built for another kernel than $(kdir)."; \
		echo "Leave KDIR out, or name a checkout of rust-v4l2 with V4L2_DIR."; exit 1; } >&2
else
# A checkout is built into the driver's folder, and stays untouched.
framework-args = -C '$(v4l2-dir)' KDIR='$(kdir)' MO='$(V4L2_BUILT)' \
	MODULES='$(strip rust_v4l2 $(shell $(v4l2-dir)/scripts/kbuild/needed-crates -C .))'
V4L2_BUILT := $(abspath $(MO))/rust-v4l2

framework: check-kdir
	@$(MAKE) $(framework-args) modules

framework_install: modules
	@$(MAKE) $(framework-args) modules_install
endif

driver-args = $(kbuild-args) V4L2_DIR='$(v4l2-dir)' V4L2_BUILT='$(V4L2_BUILT)' \
	KBUILD_EXTRA_SYMBOLS='$(strip $(V4L2_BUILT)/Module.symvers $(KBUILD_EXTRA_SYMBOLS))'

modules: framework
	@$(MAKE) $(driver-args) modules
	@[ -s '$(MO)/modules.order' ] || { \
		echo "No module was built. Use a kernel that has what the SKIP line names."; exit 1; } >&2

modules_install: modules framework_install
	@$(MAKE) $(driver-args) modules_install

checkout:
	@[ -x '$(v4l2-dir)/scripts/vm' ] || { \
		echo "An installed framework has no guest and no toolchain."; \
		echo "Run: make $(MAKECMDGOALS) V4L2_DIR=/path/to/checkout"; exit 1; } >&2

# Kbuild would expand what it inherits.
check: checkout
	@env -u MAKEFLAGS -u MAKEOVERRIDES -u PARAMS -u STREAM \
		$(v4l2-dir)/scripts/check-driver . "$$PARAMS" "$$STREAM"

compile: checkout
	@$(v4l2-dir)/scripts/compile-driver .

help:
	@echo "make compile          compile the driver with the project's toolchain, and boot nothing"
	@echo 'make check            boot it in a guest, run v4l2-compliance, and save a picture'
	@echo "  PARAMS='a=1 b=2'      with these module parameters"
	@echo '  STREAM=file           with this stream for a decoder'
	@echo "  BOARD='sensor=imx219' on the test board with these parameters"
	@echo 'make [KDIR=dir]       build it for a Rust-enabled kernel, in build/<kernel release>'
	@echo 'make modules_install  install it'
	@echo 'make rust-analyzer    write rust-project.json, for completion in an editor'
	@echo 'make clean            remove what was built'

# SPDX-License-Identifier: GPL-2.0
#
# How to call Kbuild on the current folder. The project's Makefile and driver.mk share it.

KDIR ?= /lib/modules/$(shell uname -r)/build
kdir := $(shell realpath -m -- '$(KDIR)')
release := $(or $(shell cat '$(kdir)/include/config/kernel.release' 2>/dev/null),unknown)
MO ?= build/$(release)

# A kernel that LLVM built needs its modules built the same way.
LLVM ?= $(shell grep -qs '^CONFIG_LD_IS_LLD=y' '$(kdir)/include/config/auto.conf' && echo 1)

kbuild-args = -C '$(kdir)' M='$(CURDIR)' MO='$(abspath $(MO))' $(if $(LLVM),LLVM=$(LLVM))

MAKEFLAGS += --no-print-directory

.PHONY: modules modules_install clean check-kdir rust-analyzer help
.DEFAULT_GOAL := modules

check-kdir:
	@$(v4l2-dir)/scripts/check-kdir '$(kdir)'

clean:
	rm -rf build rust-project.json

# With no kernel named, a checkout uses the one that it brings.
ifeq ($(origin KDIR)$(wildcard $(v4l2-dir)/built),file)
rust-analyzer:
	@$(v4l2-dir)/scripts/rust-project --stock
else
rust-analyzer: modules
	@$(MAKE) $(kbuild-args) rust-analyzer
	@$(v4l2-dir)/scripts/rust-project '$(MO)' '$(or $(V4L2_BUILT),$(MO))'
endif

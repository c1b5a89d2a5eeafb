# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
kdir := $(shell realpath -m -- '$(KDIR)')
MO ?= build/$(or $(shell cat '$(kdir)/include/config/kernel.release' 2>/dev/null),unknown)

# A kernel that LLVM built needs its modules built the same way.
LLVM ?= $(shell grep -qs '^CONFIG_LD_IS_LLD=y' '$(kdir)/include/config/auto.conf' && echo 1)

kbuild-args = -C '$(kdir)' M='$(CURDIR)' MO='$(abspath $(MO))' $(if $(LLVM),LLVM=$(LLVM))

MAKEFLAGS += --no-print-directory

.PHONY: modules modules_install clean check-kdir demo test test-all lint bench docs help

modules: check-kdir
	@$(MAKE) $(kbuild-args) modules

modules_install: modules
	@$(MAKE) $(kbuild-args) modules_install

check-kdir:
	@scripts/check-kdir '$(kdir)'

clean:
	rm -rf build

demo docs:
	@scripts/$@

# T reaches the runner through the environment, unexpanded, so that it stays text.
override T := $(value T)
export T

test:
	@tools/testing/run -- "$$T"

test-all:
	@tools/testing/run --slow -- "$$T"

lint:
	@tools/testing/run lint/

bench:
	@tools/testing/bench all "$$T"

help:
	@echo 'make demo             set up, build, boot, and check the samples'
	@echo 'make test [T=text]    lints, host tests and guest tests (with "text" in their name)'
	@echo 'make test-all         the same, with the slow tests'
	@echo 'make lint             only the lints'
	@echo 'make bench [T=text]   the costs against C drivers, in instructions and in time'
	@echo 'make docs             the manual and the API reference, in build/docs'
	@echo 'make [KDIR=dir]       build the modules against a Rust-enabled kernel'
	@echo 'make modules_install  install them'
	@echo 'make clean            remove build/'

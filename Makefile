# SPDX-License-Identifier: GPL-2.0

v4l2-dir := .
include scripts/kdir.mk

.PHONY: install deb demo test test-all lint bench docs

# Where "make install" puts things, under Kbuild's name or the usual one.
INSTALL_MOD_PATH ?= $(DESTDIR)

modules: check-kdir
	@$(MAKE) $(kbuild-args) modules

modules_install: modules
	@$(MAKE) $(kbuild-args) INSTALL_MOD_PATH='$(INSTALL_MOD_PATH)' modules_install

install: modules_install
	@scripts/install-framework '$(MO)' '$(kdir)' '$(INSTALL_MOD_PATH)/lib/modules/$(release)/rust-v4l2'

demo docs deb:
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
	@echo 'make test-all         the same, with the slow tests and the other kernels'
	@echo 'make lint             only the lints'
	@echo 'make bench [T=text]   compare the drivers with their references in C'
	@echo 'make docs             the manual and the API reference, in build/docs'
	@echo 'make [KDIR=dir]       build the modules against a Rust-enabled kernel'
	@echo 'make modules_install  install them'
	@echo 'make install          install them, and what other drivers need to build'
	@echo 'make deb              DKMS and development packages, in build/deb'
	@echo 'make rust-analyzer    write rust-project.json, for completion in an editor'
	@echo 'make clean            remove what was built'

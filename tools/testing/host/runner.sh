#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The test runner and the compile-fail stage can fail.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# Runs a copy of the runner, whose stages all pass but for the lint stage, which is the given script.
run_with() {
	local stage

	mkdir -p "$tmp"/tools/testing/{stages,host}
	cp -a --parents scripts/{env,lib} tools/testing/run "$tmp"
	for stage in host/one.sh stages/{cargo,compile-fail,doctest,guest}; do
		printf '#!/bin/sh\necho PASS other\n' >"$tmp/tools/testing/$stage"
	done
	printf '#!/bin/sh\n%s\n' "$1" >"$tmp/tools/testing/stages/lint"
	chmod +x "$tmp"/tools/testing/stages/*
	"$tmp/tools/testing/run" "${@:2}"
}

passing() {
	[ "$(run_with 'echo PASS one' | tail -n 1)" = '7 passed, 0 failed' ]
}

# failing SCRIPT SUMMARY [PATTERN]
failing() {
	fails run_with "$1" "${@:3}"
	[ "$(tail -n 1 "$tmp/output")" = "$2" ]
}

# wrong_case SOURCE COMPLAINT
wrong_case() {
	echo "$1" >"$tmp/case.rs"
	V4L2_TEST_PATTERN='' V4L2_COMPILE_FAIL_DIR=$tmp tools/testing/stages/compile-fail >"$tmp/output"
	said 'FAIL compile-fail/case' "$2"
}

check host/runner/passing passing
check host/runner/failed-test failing 'echo FAIL one' '6 passed, 1 failed'
check host/runner/crashed-stage failing 'echo PASS one; exit 3' '7 passed, 1 failed'
check host/runner/silent-stage failing true '6 passed, 1 failed'
check host/runner/no-match failing true '0 passed, 0 failed' lint/absent
check host/runner/case-that-compiles wrong_case 'fn f() {} //~ ERROR anything' compiled
check host/runner/case-with-other-error wrong_case 'use absent; //~ ERROR moved' 'lacks the error'

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The test runner and the compile-fail stage can fail.

# shellcheck disable=SC2016 # The stages expand what is in single quotes.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# fake FILE JOBS SCRIPT: a stage that lists JOBS, and runs SCRIPT for each, with the job's ARGs.
fake() {
	printf '#!/bin/bash\n[ "$1" != --jobs ] || exec printf %q\n%s\n' "$2" "$3" >"$tmp/$1"
	chmod +x "$tmp/$1"
}

# Makes a copy of the runner, with six stages that pass a test each.
copy_runner() {
	local stage

	mkdir -p "$tmp"/tools/testing/{stages,host}
	cp -a --parents scripts/{env,lib} tools/testing/{run,pool.sh} "$tmp"
	for stage in host/one.sh stages/{lint,cargo,compile-fail,doctest}; do
		fake "tools/testing/$stage" "1 ${stage#*/}/job job\n" 'echo PASS other'
	done
	fake tools/testing/stages/guest '1 stock/job stock job\n' 'echo PASS other'
	fake scripts/build '' true
}

# run LANES [PATTERN]
run() {
	V4L2_TEST_JOBS=$1 "$tmp/tools/testing/run" "${@:2}"
}

ends_with() {
	[ "$(tail -n 1 "$tmp/output")" = "$1" ]
}

passing() {
	copy_runner
	run 8 | tee "$tmp/output"
	ends_with '6 passed, 0 failed'
}

# failing FILE JOBS SCRIPT SUMMARY [PATTERN]
failing() {
	copy_runner
	fake "$1" "$2" "$3"
	fails run 8 "${@:5}"
	ends_with "$4"
}

# failing_job SCRIPT SUMMARY [PATTERN]
failing_job() {
	failing tools/testing/stages/lint '1 lint/job job\n' "$@"
}

crashed_list() {
	copy_runner
	printf '#!/bin/sh\necho 1 lint/job job; exit 3\n' >"$tmp/tools/testing/stages/lint"
	fails run 8
	ends_with '5 passed, 1 failed'
}

failed_build() {
	failing scripts/build '' '[ "$1" = debug ]' '5 passed, 2 failed'
	said 'FAIL build/stock' 'FAIL stock/job (not run, because build/stock failed)'
}

# With one lane, guests run one after the other.
order() {
	copy_runner
	fake scripts/build '' 'sleep 1; touch "built-$1"'
	fake tools/testing/stages/guest '1 stock/c stock c\n30 debug/a debug a\n4 stock/b stock b\n' \
		'[ -e "built-$1" ] && mkdir alone && sleep 0.6 && rmdir alone && echo "PASS guest $2"'
	run 1 | tee "$tmp/output"
	[ "$(sed -n 's/^PASS guest //p' "$tmp/output" | xargs)" = 'a b c' ]
}

# Each job ends only when it has seen the other, and writes half a line before that.
side_by_side() {
	copy_runner
	fake tools/testing/stages/guest '1 stock/a stock a b\n1 stock/b stock b a\n' \
		'printf "PASS $2"; sleep 1; touch "$2"
		timeout 100 sh -c "until [ -e $3 ]; do sleep 0.1; done" && echo " met $3"'
	run 2 stock/ | tee "$tmp/output"
	grep -x 'PASS a met b' "$tmp/output"
	grep -x 'PASS b met a' "$tmp/output"
}

only_what_is_selected() {
	copy_runner
	fake scripts/build '' 'touch built'
	run 8 stock/ | tee "$tmp/output"
	ends_with '1 passed, 0 failed'
	[ ! -e "$tmp/built" ]
	diff <(V4L2_TEST_PATTERN=warning-debug tools/testing/host/vm.sh --jobs | cut -d ' ' -f 2) <(echo host/vm/debug)
}

times_add_up() {
	copy_runner
	fake tools/testing/stages/guest '1 stock/a stock\n1 debug/a debug\n' \
		'printf "%s\n" "PASS $1" "TIME suite fuzz 20.5" "TIME driver rust_$1 7" "TIME driver rust_edu 4"'
	run 8 | tee "$tmp/output"
	grep -Ex ' +41 +fuzz' "$tmp/output"
	grep -Ex ' +8 +rust_edu' "$tmp/output"
	grep -Ex ' +7 +rust_debug' "$tmp/output"
	grep -Ex ' +[0-9]+ +[0-9]+ lint' "$tmp/output"
}

# wrong_case SOURCE COMPLAINT
wrong_case() {
	echo "$1" >"$tmp/case.rs"
	V4L2_TEST_PATTERN='' V4L2_COMPILE_FAIL_DIR=$tmp tools/testing/stages/compile-fail >"$tmp/output"
	said 'FAIL compile-fail/case' "$2"
}

job host/runner/pool 20
check host/runner/passing passing
check host/runner/failed-test failing_job 'echo FAIL one' '5 passed, 1 failed'
check host/runner/crashed-stage failing_job 'printf "PASS one"; exit 3' '6 passed, 1 failed'
check host/runner/silent-stage failing_job true '5 passed, 1 failed'
check host/runner/no-match failing_job true '0 passed, 0 failed' lint/absent
check host/runner/no-jobs failing tools/testing/stages/guest '' true '5 passed, 1 failed'
check host/runner/crashed-list crashed_list
check host/runner/failed-build failed_build
check host/runner/longest-first order
check host/runner/side-by-side side_by_side
check host/runner/only-what-is-selected only_what_is_selected
check host/runner/times times_add_up
job host/runner/compile-fail 3 stock
check host/runner/case-that-compiles wrong_case 'fn f() {} //~ ERROR anything' compiled
check host/runner/case-with-other-error wrong_case 'use absent; //~ ERROR moved' 'lacks the error'

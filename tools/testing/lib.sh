# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For test scripts: runs a case, and prints the PASS or FAIL line that tools/testing/run counts.
#
# A script that is given --jobs lists its jobs, one that is given a job's name runs that job, and one
# that is given nothing runs them all. It restarts in the toolchain environment, unless it has set
# on_host.

set -euo pipefail
# shellcheck source=scripts/lib/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/../../scripts/lib/common.sh"
[ -n "${on_host:-}" ] || need_env "$(realpath "$0")" "$@"
cd "$top"

pattern=${V4L2_TEST_PATTERN:-}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

request=${1:-}

# job NAME SECONDS [stock] [debug] [guest]: the cases from here on form a job, which takes about so long
# on one core, needs the modules for those kernels, and may boot a guest.
job() {
	job_name=$1 job_line="$2 $1 $1 ${*:3}"
}
job "host/$(basename "$0" .sh)" 10 guest

# Succeeds if the current job is to run now. Under --jobs it lists the job instead.
job_runs() {
	if [ "$request" = --jobs ]; then
		[ -z "$job_line" ] || echo "$job_line"
		job_line=''
	fi
	[ -z "$request" ] || [ "$request" = "$job_name" ]
}

# slow CMD...: only in "make test-all".
slow() {
	[ -z "${V4L2_TEST_SLOW:-}" ] || "$@"
}

# may_match TEXT PATH...: for tests whose names only a build can tell. Fails if TEXT has a word that
# is neither in those Rust files nor in their names.
may_match() {
	local word

	for word in ${1//[^[:alpha:]_]/ }; do
		grep -rqF --include='*.rs' -- "$word" "${@:2}" || [ -n "$(find "${@:2}" -name "*$word*")" ] || return 1
	done
}

# check NAME CMD...: the case passes if CMD succeeds. It runs under errexit, with $tmp to itself.
check() {
	local name=$1 start=$SECONDS status tmp
	shift

	[[ $name == *"$pattern"* ]] || return 0
	job_runs || return 0
	tmp=$(mktemp -d -p "$scratch")
	set +e
	(
		set -eE
		trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
		"$@"
	) >"$tmp.log" 2>&1 </dev/null
	status=$?
	set -e
	if [ "$status" -eq 0 ]; then
		echo "PASS $name ($((SECONDS - start)) s)"
	else
		tail -n 200 "$tmp.log" | sed 's/^/    /'
		echo "FAIL $name"
	fi
}

# fails CMD...: CMD must fail. Leaves its status in $status, and its output for `said`.
fails() {
	status=0
	"$@" >"$tmp/output" 2>&1 || status=$?
	cat "$tmp/output"
	[ "$status" -ne 0 ]
}

# said TEXT...: the output of the last `fails` must hold each TEXT.
said() {
	local text

	for text; do
		grep -qF -- "$text" "$tmp/output" || die "the output lacks: $text"
	done
}

# libtest_results STAGE: turns the output of a Rust test binary into PASS and FAIL lines.
libtest_results() {
	sed -uE -e "s|^test (.*[^ ]) +\.\.\. ok$|PASS $1/\1|; t" \
		-e "s|^test (.*[^ ]) +\.\.\. FAILED$|FAIL $1/\1|; t" \
		-e '/^(running [0-9]+ tests?|test result: ok.*| +(Running|Doc-tests|Finished) .*|)$/d' \
		-e 's/^/    /'
}

# Copies what Kbuild reads to $tmp/checkout, and goes there.
copy_checkout() {
	mkdir "$tmp/checkout"
	cp -a --parents Kbuild Kconfig Makefile rust samples drivers scripts tools/testing/modules "$tmp/checkout"
	cd "$tmp/checkout"
}

# Runs scripts/new-driver under a name of the checkout that Kbuild can handle.
new_driver() {
	"$RUST_V4L2_CHECKOUT/scripts/new-driver" "$@"
}

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Runs jobs side by side, and shows their output as it comes.
#
# There is a lane for each core, which takes the longest job that is ready. Guests spend time waiting,
# so a spare lane runs short jobs at the lowest priority. The caller sets $logs, and defines
# `ended NAME STATUS`, which may add jobs and fails if those that need this one cannot run.

declare -A job_seconds job_needs job_command job_state job_pid job_output job_partial job_lane
job_names=()
shown=''

# add_job NAME SECONDS NEEDS CMD...: NEEDS names the jobs that must end first, if there are such
# jobs. The word "guest" among them keeps the job out of the spare lane, where a guest would starve.
add_job() {
	local name=$1

	[ -z "${job_state[$name]:-}" ] || die "two jobs are called $name" "Rename one of them."
	job_names+=("$name")
	job_seconds[$name]=$2 job_needs[$name]=$3 job_state[$name]=waiting
	shift 3
	job_command[$name]=${*@Q}
}

# job_file NAME SUFFIX: sets $file to where the job's log, or its "time", is kept.
job_file() {
	# shellcheck disable=SC2154
	file=$logs/${1//\//-}.$2
}

# Prints the job's new lines. A result speaks for itself, and other text gets a heading.
show_output() {
	local name=$1 line

	while IFS= read -r -u "${job_output[$name]}" line; do
		line=${job_partial[$name]}$line
		job_partial[$name]=''
		case $line in
		'' | 'TIME '*) continue ;;
		'PASS '* | 'FAIL '*) ;;
		*) [ "$shown" = "$name" ] || echo "[$name]" ;;
		esac
		shown=$name
		printf '%s\n' "$line"
	done
	job_partial[$name]+=$line
}

# start_job NAME main|spare
start_job() {
	local name=$1 file log fd niceness=0

	[ "$2" = main ] || niceness=19
	job_file "$name" log
	log=$file
	job_file "$name" time
	: >"$log"
	(
		TIMEFORMAT='%R %U %S'
		# The shell makes a background job deaf to Ctrl-C.
		time eval "nice -n $niceness env --default-signal=INT,QUIT ${job_command[$name]}" >>"$log" 2>&1
	) </dev/null >/dev/null 2>"$file" &
	job_pid[$name]=$!
	exec {fd}<"$log"
	job_output[$name]=$fd job_partial[$name]='' job_lane[$name]=$2 job_state[$name]=running
}

end_job() {
	local name=$1 status=0 file fd=${job_output[$1]}

	wait "${job_pid[$name]}" || status=$?
	job_file "$name" log
	echo >>"$file"
	job_state[$name]=failed
	if ended "$name" "$status" >>"$file"; then
		job_state[$name]=passed
	fi
	show_output "$name"
	exec {fd}<&-
	unset 'job_pid[$name]'
}

# Succeeds if the job can start. One that never can becomes a failure.
is_ready() {
	local name=$1 need file

	[ "${job_state[$name]}" = waiting ] || return 1
	for need in ${job_needs[$name]}; do
		case ${job_state[$need]:-passed} in
		passed) ;;
		failed)
			job_file "$name" log
			echo "FAIL $name (not run, because $need failed)" | tee "$file"
			job_state[$name]=failed
			return 1
			;;
		*) return 1 ;;
		esac
	done
}

# fill_lane main|spare: starts a job, or fails if none is ready.
fill_lane() {
	local name best='' sign=1

	[ "$1" = main ] || sign=-1
	for name in "${job_names[@]}"; do
		is_ready "$name" || continue
		[[ $1 == main || " ${job_needs[$name]} " != *' guest '* ]] || continue
		if [ -z "$best" ] || ((sign * ${job_seconds[$name]} > sign * ${job_seconds[$best]})); then
			best=$name
		fi
	done
	[ -n "$best" ] && start_job "$best" "$1"
}

# run_jobs LANES
run_jobs() {
	local name
	local -A free

	while :; do
		free=([main]=$1 [spare]=1)
		for name in "${!job_pid[@]}"; do
			if kill -0 "${job_pid[$name]}" 2>/dev/null; then
				show_output "$name"
				free[${job_lane[$name]}]=$((${free[${job_lane[$name]}]} - 1))
			else
				end_job "$name"
			fi
		done
		for name in main spare; do
			while ((${free[$name]} > 0)) && fill_lane "$name"; do
				free[$name]=$((${free[$name]} - 1))
			done
		done
		[ ${#job_pid[@]} -gt 0 ] || break
		sleep 0.5
	done
}

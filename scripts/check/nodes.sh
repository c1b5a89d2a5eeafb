# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What `make check` does with each kind of node. A kind is a line in kind_of, and a check_ function.

# coded_formats DEVICE [-out]: prints the compressed formats of the capture or the output queue.
coded_formats() {
	v4l2-ctl -d "$1" "--list-formats${2:-}" | sed -En "s/^\s*\[[0-9]+\]: '([^']+)' .*, compressed.*/\1/p"
}

kind_of() {
	local caps

	[[ $1 != /dev/v4l-subdev* ]] || { echo subdev && return; }
	# What is wrong with a node that does not answer is for v4l2-compliance to say.
	caps=$(v4l2-ctl -d "$1" --info 2>&1) || true
	caps=${caps#*Device Caps}
	caps=${caps%%Media Driver Info*}$'\n'
	if [[ $caps == *Memory-to-Memory* ]]; then
		case $(coded_formats "$1" -out):$(coded_formats "$1") in
		?*:) echo decoder ;;
		:?*) echo encoder ;;
		*) echo other ;;
		esac
	elif [[ $caps =~ Video\ Capture(\ Multiplanar)?$'\n' ]]; then
		echo camera
	else
		echo other
	fi
}

report_of() {
	echo "compliance-${1##*/}.txt"
}

check_other() {
	comply "$1" "$(report_of "$1")"
}

check_subdev() {
	comply "$1" "$(report_of "$1")" -u
}

check_camera() {
	# An application adopts the timings of the signal before it streams.
	if v4l2-ctl -d "$1" --query-dv-timings >/dev/null 2>&1; then
		show v4l2-ctl -d "$1" --set-dv-bt-timings query
	fi
	check_other "$1"
}

# grab DEVICE [OPTION STREAM]: saves a picture for the host to convert.
grab() {
	local picture=work/${1##*/} status=0

	work/grab "$1" "$picture.raw" "${@:2}" >"$picture.options" || status=$?
	[ "$status" -eq 0 ] || rm -f "$picture.raw"
	[[ $status == [02] ]]
}

save_from_cameras() {
	local device works=''

	for device; do
		if grab "$device"; then works=y; else say "$device gave no picture"; fi
	done
	[[ $# -eq 0 || -n $works ]] || die "no camera gave a picture" "The lines from grab above say why."
}

# recognised DEVICE FOURCC: v4l2-compliance knows a codec only by a list of formats. It takes any other
# for a scaler, fails it for what a codec must have, and can wait for ever for a frame from it.
recognised() {
	local report

	report=$(report_of "$1")
	v4l2-compliance -d "$1" >"$report" 2>&1 || grep -qP '^\tDetected .*coder$' "$report" ||
		die "v4l2-compliance cannot judge $1, a codec with the private fourcc '$2'" \
			"It knows codecs only by their standard formats, such as H264, MPG2 and FWHT, and takes this" \
			"one for a scaler. So it fails V4L2_CID_MIN_BUFFERS_FOR_CAPTURE or _OUTPUT, which a codec" \
			"must have. Its report without streaming is $report. To have the driver judged, give it" \
			"a standard fourcc for the check."
}

check_encoder() {
	recognised "$1" "$(coded_formats "$1" | paste -sd ' ')"
	check_other "$1"
}

# encode FOURCC FILE: has an encoder of the driver make a stream, if one has that format.
encode() {
	local device

	for device in /dev/video*; do
		[ "$(kind_of "$device")" = encoder ] || continue
		[[ $'\n'$(coded_formats "$device")$'\n' == *$'\n'"$1"$'\n'* ]] || continue
		show v4l2-ctl -d "$device" --silent --set-fmt-video "pixelformat=$1" --stream-mmap \
			--stream-out-mmap --stream-count 6 --stream-to-hdr "$2"
		[ -s "$2" ] || die "$device has encoded nothing" "Mend it, or run: make check STREAM=file"
		return
	done
}

check_decoder() {
	local fourcc stream=/tmp/${1##*/}.stream option=--stream-from-hdr decoded=y

	# v4l2-compliance decodes only the format that a new file has.
	fourcc=$(v4l2-ctl -d "$1" --get-fmt-video-out | sed -En "s/^\s*Pixel Format *: '([^']+)'.*/\1/p")
	if [ -e work/stream ]; then
		cp work/stream "$stream"
	else
		encode "$fourcc" "$stream"
	fi
	if [ ! -e "$stream" ]; then
		recognised "$1" "$fourcc"
		comply "$1" "$(report_of "$1")" -d
		die "$1 is a decoder, and there is no stream to test it with" \
			"Give it one in the format '$fourcc': make check STREAM=file"
	fi
	if ! has_headers "$stream"; then
		[[ $(v4l2-ctl -d "$1" --list-formats-out | grep -F "'$fourcc'") == *continuous-bytestream* ]] ||
			die "$1 needs one picture in each buffer, and FFmpeg cannot divide STREAM into pictures" \
				"Give a file in the form that 'v4l2-ctl --stream-to-hdr' writes."
		option=--stream-from
	fi

	# v4l2-compliance is content with damaged pictures.
	grab "$1" "$option" "$stream" || decoded=''
	recognised "$1" "$fourcc"
	[ -n "$decoded" ] || die "$1 has decoded no picture" "Is the stream in the format '$fourcc'?"
	comply "$1" "$(report_of "$1")" -d -s "$option" "$stream"
}

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make check` of a driver in a tree of its own: its options, its pictures and its messages.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

# start KIND [NAME]: makes a driver, and goes to its folder.
start() {
	new_driver "$1" "${2:-mine}" "$tmp/driver"
	cd "$tmp/driver"
}

# passes [VARIABLE=VALUE...]: with no warning from the compiler or modpost.
passes() {
	make check "$@" 2>&1 | tee "$tmp/output"
	said 'the driver is compliant'
	if grep -i 'warning\b' "$tmp/output"; then false; fi
}

# ends_with TEXT: the last line before those of make has TEXT.
ends_with() {
	grep -v '^make' "$tmp/output" | tail -n 1 | grep -F -- "$1"
}

# colour X Y R G B: the saved frame has about that colour there.
colour() {
	local found i wanted=("${@:3}")

	read -ra found < <(ffmpeg -v error -i build/check/frame.png -vf "crop=1:1:$1:$2" -f rawvideo \
		-pix_fmt rgb24 - | od -An -tu1)
	for i in 0 1 2; do
		(((found[i] - wanted[i]) ** 2 <= 16)) || die "the pixel at $1,$2 is ${found[*]}, not ${wanted[*]}"
	done
}

size() {
	[ "$(ffprobe -v error -show_entries stream=width,height -of csv=p=0 build/check/frame.png)" = "$1,$2" ]
}

unlisted='ControlHandler is implemented but not in EXTENSIONS'
forget_extension() {
	sed -i '/const EXTENSIONS/d' mine.rs
	echo 'impl v4l2::control::ControlHandler for Camera {}' >>mine.rs
}

generated() {
	start "$1" "my_$1"
	passes
	[[ $1 == @(sensor|bridge) ]] ||
		grep -E '^\s+test MMAP \(select, REQBUFS\): OK$' build/check/compliance-video0.txt
	case $1 in
	hdmi) ffprobe build/check/frame.png ;;
	sensor)
		grep 'Total for .*/dev/v4l-subdev1' build/check/compliance-media0.txt
		grep -x 'write 0100 01' build/check/board.log
		# The board's brightest corner, after 400 lines of the 1000 that saturate green.
		size 1280 960
		colour 1270 950 76 102 51
		;;
	bridge)
		grep 'Total for my_bridge device /dev/video0' build/check/compliance-media0.txt
		size 640 480
		;;
	codec)
		grep 'Captured 61 buffers' build/check/compliance-video0.txt
		grep 'Captured 61 buffers' build/check/compliance-video1.txt
		# The first and the last of v4l2-ctl's bars.
		size 640 480
		colour 40 240 191 191 191
		colour 600 240 0 0 0
		;;
	esac
}

wrong_sensor() {
	start sensor
	fails make check BOARD='sensor=ccs id=mine chip_id=1'
	said 'have not come together'
	fails make check BOARD='sensor=ccs id=mine lames=2'
	said 'a word that the board does not know'
	sed -i 's/write(WIDTH, setup.size.width/write(WIDTH, setup.size.height/' mine.rs
	fails make check
	said 'no camera gave a picture'
}

readme() {
	start capture any_name
	# shellcheck disable=SC2016 # This is Markdown.
	sed -n '/^```rust$/,/^```$/{//!p}' "$top/README.md" >any_name.rs
	passes
	colour 320 240 128 128 128
	if sed '1,/guest-init: the command starts/d' build/check/kernel.log |
		grep -vE 'taint|\] (videodev|mc|tsc|clocksource|sysrq): |=+ +(START|END) STATUS'; then false; fi
}

mistake() {
	start capture
	forget_extension
	fails make check
	said 'Failed: 0, Warnings: 0'
	ends_with "mine: driver mistake: $unlisted"
}

not_compliant() {
	start capture
	forget_extension
	# The picture has no buffer to go to, so the stream fails.
	sed -i 's/image.row(0, y)/image.row(1, y)/' mine.rs
	fails make check
	said 'is not compliant' 'no camera gave a picture' "mine: driver mistake: $unlisted"
	ends_with 'mine: driver mistake: the function of the FrameClock has failed with error -22'
}

failed_probe() {
	start capture
	forget_extension
	sed -i 's/^    Ok(registration)/    dev_err!(device, "no sensor answers\\n");\n    Err(EIO)/' mine.rs
	fails make check
	said 'mine did not load' 'no sensor answers' 'failed with error -5'
	ends_with "mine: driver mistake: $unlisted"
}

dropped_registration() {
	start capture
	sed -i 's/-> Result<Registration>/-> Result/; s/Ok(registration)/Ok(())/' mine.rs
	fails make check
	said 'has made no node'
	ends_with ': driver mistake: '
	ends_with Registration
}

planes() {
	start capture planes
	cp "$top/tools/testing/host/check/planes.rs" .
}

parameters_planes_and_media() {
	# shellcheck disable=SC2016 # Nothing must expand this.
	local label='a $(error b) `c` '\''d'\'' * $e;'

	planes
	passes PARAMS="label=\"$label\"  y-cb-cr=63,102,240"
	grep -xF "	Card type        : $label" build/check/compliance-video0.txt
	said 'v4l2-compliance -m /dev/media0'
	grep '^Grand Total .* Failed: 0, Warnings: 0$' build/check/compliance-media0.txt
	# That is red in Rec. 709.
	size 40 16
	colour 39 15 255 0 0
	colour 24 12 255 0 0
	colour 15 15 0 0 0
	colour 39 3 0 0 0
}

# The kernel's vivid draws its bars in each format that grab knows, with padded rows.
every_format() {
	local fourccs fourcc input filter

	mkdir -p "$tmp/build/check"
	cd "$tmp"
	cc -Wall -Werror -o grab "$top/scripts/check/grab.c"
	mapfile -t fourccs < <(grep -P '^\t\{ "' "$top/scripts/check/grab.c" | cut -d, -f1,2 | grep -oP '"\K[\w ]{4}(?=")')
	[ ${#fourccs[@]} -gt 30 ]
	# shellcheck disable=SC2016 # For the guest's shell to expand.
	MODULES=rust_v4l2 "$top/scripts/vm" --icount --share . -- bash -ec '
		modprobe vivid node_types=1 num_inputs=1 input_types=0 multiplanar=2
		v4l2-ctl --set-ctrl test_pattern=1,osd_text_mode=2
		for fourcc; do
			v4l2-ctl --set-fmt-video "width=320,height=180,pixelformat=$fourcc,bytesperline=1408"
			./grab /dev/video0 "$fourcc.raw" >"$fourcc.options"
		done' bash "${fourccs[@]}"
	for fourcc in "${fourccs[@]}"; do
		echo "$fourcc"
		{ read -ra input && read -ra filter; } <"$fourcc.options"
		ffmpeg -nostdin -y -v error "${input[@]}" -i "$fourcc.raw" "${filter[@]}" build/check/frame.png
		colour 20 170 255 255 255
		colour 300 170 0 0 0
		[[ ${input[*]} != *gray* ]] || continue
		colour 220 170 255 0 0
		colour 260 170 0 0 255
	done
}

wrong_parameters() {
	planes
	fails make check PARAMS='label=a lable=b'
	said "has no parameter 'lable'" 'It has: label y_cb_cr.'
	fails make check PARAMS=y_cb_cr=red
	said 'planes did not load' "invalid for parameter \`y_cb_cr'"
	fails make check STREAM=Kbuild
	said 'the driver has no decoder'
}

missing_stream() {
	local name

	start codec
	touch empty
	# shellcheck disable=SC2016 # Nothing must expand this.
	for name in 'no $(error such) file' empty .; do
		fails make check STREAM="$name"
		said "cannot read a stream from '$name'"
	done
}

# FFmpeg divides this stream. Its pictures are smaller than the decoder's buffers.
mpeg2_stream() {
	start codec
	cp -r "$top"/drivers/mpeg2/* .
	sed -e '/Card::register\|add_encoder/d; s/rust.mpeg2/mine/; s/^#!\[forbid.*/#![allow(dead_code)]/' \
		rust_mpeg2.rs >mine.rs
	ffmpeg -v error -f lavfi -i 'color=red:size=72x40,drawbox=36:20:36:20:blue:fill' -frames:v 12 \
		-f mpeg2video "$tmp/a=b c"
	passes STREAM="$tmp/a=b c"
	said --stream-from-hdr
	size 72 40
	colour 4 4 255 0 0
	colour 68 36 0 0 255
}

compressed_camera() {
	start capture
	cp -r "$top"/drivers/mpeg2/* .
	sed -e '/add_encoder\|add_decoder/d; s/rust.mpeg2/mine/; s/^#!\[forbid.*/#![allow(dead_code)]/' \
		rust_mpeg2.rs >mine.rs
	passes
	ffprobe build/check/frame.png
}

# Prints an FWHT picture of 640x480, in which each sample is 128.
grey_picture() {
	printf 'OOOO\xff\xff\xff\xff\0\0\0\3\0\0\2\x80\0\0\1\xe0\0\x0a\4\x70'
	printf '\0\0\0\3\0\0\0\1\0\0\0\2\0\0\0\2\0\7\x08\0'
	head -c 460800 /dev/zero | tr '\0' '\200'
}

lone_decoder() {
	start codec
	sed -i '/add_encoder/d; s/^#!\[forbid.*/#![allow(dead_code)]/' mine.rs
}

no_usable_stream() {
	lone_decoder
	fails make check
	said 'is a decoder, and there is no stream' "format 'FWHT': make check STREAM=file"
	grey_picture >bare
	fails make check STREAM=bare
	said 'needs one picture in each buffer'
	printf 'rdhV\0\0\0\4junk' >junk
	fails make check STREAM=junk
	said 'has decoded no picture'
}

stream_forms() {
	lone_decoder
	{ printf 'rdhV\0\7\x08\x2c' && grey_picture; } >framed
	passes STREAM=framed
	colour 320 240 130 130 130
	# Each picture fills a buffer exactly, so the decoder can claim to take any cut.
	sed -i 's/\.dynamic_resolution()/&.continuous_bytestream()/' mine.rs
	grey_picture >bare
	passes STREAM=bare
	said '--stream-from /'
	colour 320 240 130 130 130
}

private_fourcc() {
	start codec
	sed -i 's/b"FWHT"), SIZES)/b"MINE"), SIZES).description("Mine")/' mine.rs
	fails make check
	said "cannot judge /dev/video"{0,1}", a codec with the private fourcc 'MINE'"
	colour 40 240 191 191 191
}

job host/check/mistakes 40 stock guest
check host/check/mistake mistake
check host/check/not-compliant not_compliant
check host/check/missing-stream missing_stream
job host/check/kinds 170 stock guest
slow check host/check/readme readme
for sample in samples/rust_v4l2_*.rs; do
	kind=$(basename "${sample#*/rust_v4l2_}" .rs)
	# host/outside has the camera.
	[ "$kind" = capture ] || slow check "host/check/new-$kind-driver" generated "$kind"
done
job host/check/options 100 stock guest
slow check host/check/failed-probe failed_probe
slow check host/check/dropped-registration dropped_registration
slow check host/check/parameters-planes-and-media parameters_planes_and_media
slow check host/check/every-format every_format
slow check host/check/wrong-sensor wrong_sensor
slow check host/check/wrong-parameters wrong_parameters
job host/check/codecs 200 stock guest
slow check host/check/codec-mpeg2-stream mpeg2_stream
slow check host/check/codec-in-a-camera compressed_camera
slow check host/check/codec-no-usable-stream no_usable_stream
slow check host/check/codec-stream-forms stream_forms
slow check host/check/codec-private-fourcc private_fourcc

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What `make check` does with a sensor or a bridge. V4L2_BOARD has the parameters of the test board.

board=/sys/kernel/debug/test_board

# A bridge gets the kernel's own driver for the board's chip.
has_c_sensor() {
	[[ " $V4L2_BOARD " == *' bridge=rust '* ]]
}

plug_board() {
	local parameters

	read -ra parameters <<<"$V4L2_BOARD"
	if has_c_sensor; then
		[[ " $V4L2_BOARD " =~ \ sensor=(imx219|ov5647)\  ]] ||
			die "a bridge needs a sensor that has a driver" "Put sensor=ov5647 or sensor=imx219 in BOARD."
		show modprobe "test_${BASH_REMATCH[1]}"
	fi
	if ! show modprobe test_board "${parameters[@]}"; then
		dmesg --notime
		die "the board did not load" "Documentation/board.rst has the words for BOARD."
	fi
	dmesg | grep -F 'test_board: unknown parameter' >&2 || return 0
	die "BOARD has a word that the board does not know" "Documentation/board.rst has the words for it."
}

# Prints the sensor's name in the media graph.
sensor_entity() {
	media-ctl --print-topology 2>/dev/null | grep -B1 'subtype Sensor' |
		sed -En 's/^- entity [0-9]+: (.*) \([0-9]+ pads?,.*/\1/p' | grep .
}

# Gives the sensor's format to each pad on the enabled links from it, and to the node at their end.
propagate() {
	local entity=$1 pad=0 format link code size fourcc node

	format=$(media-ctl --get-v4l2 "'$entity':0" | grep -oP 'fmt:\K[^ @\]]+')
	code=${format%/*} size=${format#*/}
	while link=$(media-ctl --entity "$entity" --print-topology | grep -m1 -oP -- '-> "\K.*":\d+(?= \[ENABLED)'); do
		entity=${link%\":*} pad=${link##*:}
		node=$(media-ctl --entity "$entity")
		[[ $node != /dev/video* ]] || break
		show media-ctl --set-v4l2 "'$entity':${pad}[fmt:$format]"
	done
	[[ ${node:-} == /dev/video* ]] || die "no enabled links lead from the sensor to a video node"

	code=$(media-ctl --known-mbus-fmts | awk -v name="$code" '$1 == name { print $2 }')
	fourcc=$(v4l2-ctl -d "$node" --list-formats "$code" | grep -m1 -oP "^\s*\[0\]: '\K[^']+") ||
		die "$node has no pixel format for the sensor's $format"
	show v4l2-ctl -d "$node" --set-fmt-video "width=${size%x*},height=${size#*x},pixelformat=$fourcc"
	save_from_cameras "$node"
}

# check_graph REPORT. The kernel's own sensor drivers get a warning, which is no fault of a bridge.
check_graph() {
	local warning=''

	! has_c_sensor ||
		warning='SUBDEV_G_SELECTION is supported for target 0 but not VIDIOC_SUBDEV_S_SELECTION'
	tolerated=$warning comply /dev/media0 "$1" -m
}

check_power() {
	local state

	sleep 5
	state=$'\n'$(<$board/state)$'\n'
	cp $board/log board.log || true
	[[ $state == *$'\nrefused 0\n'* ]] ||
		die "the chip was addressed while it was off, in reset or still waking" \
			"Look for 'refused' in build/check/board.log."
	[[ $state == *$'\nsupplies 0\nclock 0\n'* ]] ||
		die "the chip is still on, five seconds after its last use" "See build/check/board.log."
}

check_board() {
	local sensor

	sensor=$(sensor_entity) || die_with_log "the sensor and the bridge have not come together" \
		"If a probe has failed, the kernel's lines about that are above." \
		"The board's devices must have names that the driver matches. BOARD is: $V4L2_BOARD"
	attempt propagate "$sensor"
	attempt check_graph compliance-media0.txt
	attempt check_power
}

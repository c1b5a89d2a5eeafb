#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# scripts/released-api tells what breaks a released driver from what does not.

# shellcheck source=tools/testing/lib.sh
. "$(dirname "$0")/../lib.sh"

record=tools/testing/released-api.txt

# Goes to a copy with no history, where the listing "api" is the released one.
copy() {
	cp -a --parents VERSION scripts/{released-api,lib/common.sh} "$record" "$tmp"
	cd "$tmp"
	cp "$record" api
}

lost_line() {
	copy
	sed -i '/^v4l2::Size: pub width/d' api
	fails scripts/released-api check api
	said 'gone: v4l2::Size: pub width: u32,'
	fails scripts/released-api record api
	cmp "$record" "$top/$record"
	cp api "$record"
	fails scripts/released-api check api
	said 'has been edited'
}

breaking_additions() {
	local line

	copy
	for line in 'Capture: fn more(&self) -> Result;' 'Capture: unsafe fn more(&self);' 'Capture: + Sync' \
		'Capture: const MORE: u32;' 'Capture: type More: Iterator<Item = fn() -> u8>;' \
		'Size: pub depth: u32,'; do
		echo "v4l2::$line" | cat "$record" - >api
		fails scripts/released-api check api
		said "v4l2::$line"
	done
}

later_release() {
	copy
	printf 'v4l2::%s\n' 'Capture: fn more(&self) -> Result { ... }' 'Capture: const MORE: Option<u32> = None;' \
		'Field: More = 10,' 'Size: impl Size { pub fn more(self) }' 'More: pub trait More {' \
		'More: fn more(&self);' >>api
	scripts/released-api check api
	scripts/released-api record api
	scripts/released-api check api
	fails scripts/released-api check "$top/$record"
	said 'gone: v4l2::More: fn more(&self);'
}

job host/released-api 2
check host/released-api/lost-line lost_line
check host/released-api/breaking-additions breaking_additions
check host/released-api/later-release later_release

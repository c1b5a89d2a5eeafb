// SPDX-License-Identifier: GPL-2.0
/*
 * What the chip sees: a green wall that gets brighter to the right, and in steps downwards.
 *
 * At a light of 100, green in the brightest corner just saturates after 1000 lines with no gain.
 */

#include <linux/debugfs.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/unaligned.h>

#include "board.h"

#define WHITE	1023
#define BANDS	4

static u16 light = 100;

/* In quarters: 4 for green, 3 for red and 2 for blue. */
static unsigned int colour(const struct model *model, unsigned int x, unsigned int y)
{
	bool red_column = x % 2 == model->red_x;
	bool red_row = y % 2 == model->red_y;

	if (red_column != red_row)
		return 4;
	return red_row ? 3 : 2;
}

/* @y counts in the chip's array, and @band from 0 for the darkest. */
static void draw_row(const struct model *model, const struct shot *shot, unsigned int y,
		     unsigned int band, u8 *row)
{
	u64 peak = div_u64((u64)shot->exposure * shot->gain * READ_ONCE(light), 256 * 100);

	peak = div_u64(peak * (WHITE - model->black) * (BANDS + 1 + band), 1000 * 2 * BANDS);
	for (unsigned int i = 0; i < shot->width; i++) {
		unsigned int x = shot->hflip ? shot->width - 1 - i : i;
		/* The left edge has a quarter of the light of the right one. */
		u64 value = div_u64(peak * colour(model, x, y) * (shot->width + 3 * x),
				    4 * 4 * shot->width);

		value = min(value + model->black, WHITE);
		if (shot->depth == 8)
			row[i] = value >> 2;
		else
			put_unaligned_le16(value, &row[2 * i]);
	}
}

/* Fills rows with no padding: one byte for a pixel of 8 bits, and otherwise two. */
void picture_draw(const struct model *model, const struct shot *shot, void *pixels)
{
	size_t stride = shot->width * DIV_ROUND_UP(shot->depth, 8);
	unsigned int drawn[2] = { BANDS, BANDS };
	u8 *row = pixels;

	for (unsigned int i = 0; i < shot->height; i++, row += stride) {
		unsigned int y = shot->vflip ? shot->height - 1 - i : i;
		unsigned int band = y * BANDS / shot->height;

		if (drawn[i % 2] == band)
			memcpy(row, row - 2 * stride, stride);
		else
			draw_row(model, shot, y, band, row);
		drawn[i % 2] = band;
	}
}

void picture_init(struct dentry *dir)
{
	debugfs_create_u16("light", 0600, dir, &light);
}

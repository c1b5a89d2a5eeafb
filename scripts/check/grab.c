// SPDX-License-Identifier: GPL-2.0
/*
 * grab DEVICE FILE [--stream-from|--stream-from-hdr STREAM]
 *
 * Saves a picture from a camera or a stateful decoder without its padding, and prints the options
 * with which FFmpeg reads the file. FFmpeg itself cannot capture from several memory planes, and
 * v4l2-ctl does not tell the format that a decoder has found.
 *
 * The exit status is 2 if the node has no format that this program knows.
 */

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define TICK_US		10000
#define PATIENCE_TICKS	1000
#define MOST_DAMAGED	30
/* A compressed stream may take many buffers for its first picture. */
#define CODED_BUFFERS	30

#define must(request, argument)					\
	do {							\
		if (ioctl(fd, request, argument))		\
			err(1, #request);			\
	} while (0)

struct layout {
	/* The single-planar code, and the one with a memory plane for each component. */
	const char *fourcc, *fourcc_m;
	const char *ffmpeg;
	unsigned int pixel_bytes, chroma_planes, x_div, y_div;
	bool cr_first;
	/* The bits above each sample that are always 0, where FFmpeg expects all 16. */
	unsigned int spare_bits;
};

static const struct layout layouts[] = {
	{ "RGB3", "", "rgb24", 3 },
	{ "BGR3", "", "bgr24", 3 },
	{ "BX24", "", "0rgb", 4 },
	{ "BA24", "", "0rgb", 4 },
	{ "XR24", "", "bgr0", 4 },
	{ "AR24", "", "bgr0", 4 },
	{ "XB24", "", "rgb0", 4 },
	{ "AB24", "", "rgb0", 4 },
	{ "RGBP", "", "rgb565le", 2 },
	{ "RGBO", "", "rgb555le", 2 },
	{ "GREY", "", "gray", 1 },
	{ "Y10 ", "", "gray10le", 2 },
	{ "Y12 ", "", "gray12le", 2 },
	{ "Y16 ", "", "gray16le", 2 },
	{ "YUYV", "", "yuyv422", 2 },
	{ "YVYU", "", "yvyu422", 2 },
	{ "UYVY", "", "uyvy422", 2 },
	{ "BA81", "", "bayer_bggr8", 1 },
	{ "GBRG", "", "bayer_gbrg8", 1 },
	{ "GRBG", "", "bayer_grbg8", 1 },
	{ "RGGB", "", "bayer_rggb8", 1 },
	{ "BG10", "", "bayer_bggr16le", 2, .spare_bits = 6 },
	{ "GB10", "", "bayer_gbrg16le", 2, .spare_bits = 6 },
	{ "BA10", "", "bayer_grbg16le", 2, .spare_bits = 6 },
	{ "RG10", "", "bayer_rggb16le", 2, .spare_bits = 6 },
	{ "NV12", "NM12", "nv12", 1, 1, 2, 2 },
	{ "NV21", "NM21", "nv21", 1, 1, 2, 2 },
	{ "NV16", "NM16", "nv16", 1, 1, 2, 1 },
	{ "NV24", "", "nv24", 1, 1, 1, 1 },
	{ "YU12", "YM12", "yuv420p", 1, 2, 2, 2 },
	{ "YV12", "YM21", "yuv420p", 1, 2, 2, 2, true },
	{ "422P", "YM16", "yuv422p", 1, 2, 2, 1 },
	{ "", "YM24", "yuv444p", 1, 2, 1, 1 },
	{ }
};

struct queue {
	unsigned int type, count;
	struct {
		unsigned char *data;
		unsigned int length;
	} planes[VIDEO_MAX_FRAME][VIDEO_MAX_PLANES];
};

/* A buffer whose planes are in `planes` for both APIs. */
struct buffer {
	struct v4l2_buffer raw;
	struct v4l2_plane planes[VIDEO_MAX_PLANES];
};

static int fd;
static bool mplane;
static struct queue capture, output;
static struct v4l2_pix_format_mplane format;
/* NULL for a compressed format. */
static const struct layout *layout;
static FILE *stream;
static bool has_headers;

static int buffer_ioctl(unsigned long request, struct queue *queue, struct buffer *buffer)
{
	struct v4l2_buffer *raw = &buffer->raw;

	raw->type = queue->type;
	raw->memory = V4L2_MEMORY_MMAP;
	if (mplane) {
		raw->m.planes = buffer->planes;
		raw->length = VIDEO_MAX_PLANES;
		return ioctl(fd, request, raw);
	}
	raw->bytesused = buffer->planes[0].bytesused;
	if (ioctl(fd, request, raw))
		return -1;
	buffer->planes[0].bytesused = raw->bytesused;
	buffer->planes[0].length = raw->length;
	buffer->planes[0].m.mem_offset = raw->m.offset;
	return 0;
}

static void enqueue(struct queue *queue, unsigned int index, unsigned int bytes)
{
	struct buffer buffer = { .raw.index = index, .planes[0].bytesused = bytes };

	if (buffer_ioctl(VIDIOC_QBUF, queue, &buffer))
		err(1, "VIDIOC_QBUF");
}

static bool dequeue(struct queue *queue, struct buffer *buffer)
{
	memset(buffer, 0, sizeof(*buffer));
	if (!queue->count)
		return false;
	if (!buffer_ioctl(VIDIOC_DQBUF, queue, buffer))
		return true;
	if (errno != EAGAIN && errno != EPIPE)
		err(1, "VIDIOC_DQBUF");
	return false;
}

static void allocate(struct queue *queue, unsigned int count)
{
	struct v4l2_requestbuffers request = { count, queue->type, V4L2_MEMORY_MMAP };

	must(VIDIOC_REQBUFS, &request);
	queue->count = request.count < VIDEO_MAX_FRAME ? request.count : VIDEO_MAX_FRAME;
	for (unsigned int i = 0; i < queue->count; i++) {
		struct buffer buffer = { .raw.index = i };

		if (buffer_ioctl(VIDIOC_QUERYBUF, queue, &buffer))
			err(1, "VIDIOC_QUERYBUF");
		for (unsigned int p = 0; p < (mplane ? buffer.raw.length : 1); p++) {
			struct v4l2_plane *plane = &buffer.planes[p];

			queue->planes[i][p].length = plane->length;
			queue->planes[i][p].data = mmap(NULL, plane->length, PROT_READ | PROT_WRITE,
							MAP_SHARED, fd, plane->m.mem_offset);
			if (queue->planes[i][p].data == MAP_FAILED)
				err(1, "mmap");
		}
	}
}

/* The code has the same offset in both APIs. */
#define fourcc_of(raw) ((raw).fmt.pix.pixelformat)

static unsigned int format_flags(unsigned int type)
{
	struct v4l2_format raw = { .type = type };
	struct v4l2_fmtdesc entry = { .type = type };

	must(VIDIOC_G_FMT, &raw);
	for (; !ioctl(fd, VIDIOC_ENUM_FMT, &entry); entry.index++)
		if (entry.pixelformat == fourcc_of(raw))
			return entry.flags;
	return 0;
}

static const struct layout *find_layout(unsigned int fourcc)
{
	char name[5] = { fourcc, fourcc >> 8, fourcc >> 16, fourcc >> 24 };

	for (const struct layout *known = layouts; known->ffmpeg; known++)
		if (!strcmp(name, known->fourcc) || !strcmp(name, known->fourcc_m))
			return known;
	return NULL;
}

/* Keeps the node's format if it is known, and else takes the first that is. */
static void choose_format(void)
{
	struct v4l2_format raw = { .type = capture.type };
	struct v4l2_fmtdesc entry = { .type = capture.type };
	struct v4l2_pix_format *pix = &raw.fmt.pix;

	must(VIDIOC_G_FMT, &raw);
	for (; !find_layout(fourcc_of(raw)) && !ioctl(fd, VIDIOC_ENUM_FMT, &entry); entry.index++) {
		if (find_layout(entry.pixelformat)) {
			fourcc_of(raw) = entry.pixelformat;
			must(VIDIOC_S_FMT, &raw);
		}
	}
	layout = find_layout(fourcc_of(raw));
	if (!layout && !(format_flags(capture.type) & V4L2_FMT_FLAG_COMPRESSED))
		errx(2, "no picture is saved in the format '%.4s'", (char *)&fourcc_of(raw));
	format = mplane ? raw.fmt.pix_mp : (struct v4l2_pix_format_mplane) {
		.width = pix->width,
		.height = pix->height,
		.colorspace = pix->colorspace,
		.ycbcr_enc = pix->ycbcr_enc,
		.quantization = pix->quantization,
		.num_planes = 1,
		.plane_fmt[0].bytesperline = pix->bytesperline,
	};
}

static void start_capture(void)
{
	must(VIDIOC_STREAMOFF, &capture.type);
	allocate(&capture, 0);
	choose_format();
	allocate(&capture, 4);
	for (unsigned int i = 0; i < capture.count; i++)
		enqueue(&capture, i, 0);
	must(VIDIOC_STREAMON, &capture.type);
}

/* Queues the next part of the stream, if there is one. */
static void feed(unsigned int index)
{
	unsigned int header[2], length = output.planes[index][0].length;

	if (has_headers) {
		if (fread(header, sizeof(header), 1, stream) != 1)
			return;
		if (ntohl(header[1]) > length)
			errx(1, "the stream has a part of %u bytes, and a buffer holds %u",
			     ntohl(header[1]), length);
		length = ntohl(header[1]);
	}
	length = fread(output.planes[index][0].data, 1, length, stream);
	if (length)
		enqueue(&output, index, length);
}

static void start_decoder(void)
{
	struct v4l2_event_subscription subscription = { .type = V4L2_EVENT_SOURCE_CHANGE };

	must(VIDIOC_SUBSCRIBE_EVENT, &subscription);
	allocate(&output, 4);
	for (unsigned int i = 0; i < output.count; i++)
		feed(i);
	must(VIDIOC_STREAMON, &output.type);
	if (!(format_flags(output.type) & V4L2_FMT_FLAG_DYN_RESOLUTION))
		start_capture();
}

static void serve_decoder(void)
{
	static bool stopped;
	struct v4l2_decoder_cmd stop = { .cmd = V4L2_DEC_CMD_STOP };
	struct v4l2_event event;
	struct buffer buffer;

	if (!ioctl(fd, VIDIOC_DQEVENT, &event))
		start_capture();
	if (dequeue(&output, &buffer))
		feed(buffer.raw.index);
	if (feof(stream) && capture.count && !stopped) {
		must(VIDIOC_DECODER_CMD, &stop);
		stopped = true;
	}
}

static void next_picture(struct buffer *buffer)
{
	unsigned int damaged = 0;

	for (int tick = 0; tick < PATIENCE_TICKS && damaged < MOST_DAMAGED; tick++) {
		if (dequeue(&capture, buffer)) {
			if (!(buffer->raw.flags & V4L2_BUF_FLAG_ERROR) && buffer->planes[0].bytesused)
				return;
			damaged += !(buffer->raw.flags & V4L2_BUF_FLAG_LAST);
			enqueue(&capture, buffer->raw.index, 0);
		}
		if (stream)
			serve_decoder();
		usleep(TICK_US);
	}
	if (stream && !capture.count)
		errx(1, "the decoder has found no format in the stream");
	errx(1, "no picture has come, and %u buffers were empty or had V4L2_BUF_FLAG_ERROR", damaged);
}

static void save_rows(const struct buffer *buffer, FILE *file)
{
	size_t offset = 0;

	for (unsigned int c = 0; c <= layout->chroma_planes; c++) {
		unsigned int p = format.num_planes > 1 ? c : 0, rows = format.height;
		size_t bytes = format.width * layout->pixel_bytes;
		size_t stride = format.plane_fmt[p].bytesperline;

		if (c) {
			unsigned int samples = 2 / layout->chroma_planes;

			bytes = (format.width + layout->x_div - 1) / layout->x_div * samples;
			rows = (rows + layout->y_div - 1) / layout->y_div;
			if (!p)
				stride = stride * samples / layout->x_div;
		}
		if (p == c)
			offset = buffer->planes[p].data_offset;
		for (unsigned int y = 0; y < rows; y++, offset += stride) {
			if (offset + bytes > buffer->planes[p].bytesused)
				errx(1, "the buffer is too short for its format");
			fwrite(capture.planes[buffer->raw.index][p].data + offset, 1, bytes, file);
		}
	}
}

static void save_coded(struct buffer *buffer, FILE *file)
{
	for (int i = 0; i < CODED_BUFFERS; i++) {
		struct v4l2_plane *plane = buffer->planes;

		fwrite(capture.planes[buffer->raw.index][0].data + plane->data_offset, 1,
		       plane->bytesused - plane->data_offset, file);
		enqueue(&capture, buffer->raw.index, 0);
		next_picture(buffer);
	}
}

static void print_options(void)
{
	struct v4l2_selection visible = { .type = capture.type, .target = V4L2_SEL_TGT_COMPOSE };
	unsigned int encoding = format.ycbcr_enc ?: V4L2_MAP_YCBCR_ENC_DEFAULT(format.colorspace);
	unsigned int range = format.quantization ?:
		V4L2_MAP_QUANTIZATION_DEFAULT(false, format.colorspace, encoding);

	printf("-f rawvideo -pixel_format %s -video_size %ux%u\n", layout->ffmpeg, format.width,
	       format.height);
	printf("-vf %s", layout->cr_first ? "swapuv," : "");
	if (stream && !ioctl(fd, VIDIOC_G_SELECTION, &visible))
		printf("crop=%u:%u:%d:%d,", visible.r.width, visible.r.height, visible.r.left,
		       visible.r.top);
	if (layout->chroma_planes || strstr(layout->ffmpeg, "422"))
		printf("scale=flags=accurate_rnd+full_chroma_int:in_color_matrix=%s:in_range=%s,",
		       encoding == V4L2_YCBCR_ENC_709 ? "bt709" :
		       encoding == V4L2_YCBCR_ENC_BT2020 ? "bt2020" : "bt601",
		       range == V4L2_QUANTIZATION_FULL_RANGE ? "pc" : "tv");
	if (layout->spare_bits)
		printf("format=rgb48le,lutrgb=r=val*%1$u:g=val*%1$u:b=val*%1$u,",
		       1U << layout->spare_bits);
	printf("format=rgb24\n");
}

int main(int argc, char **argv)
{
	struct v4l2_capability capability;
	struct buffer buffer;
	FILE *file;

	if (argc != 3 && argc != 5)
		errx(1, "usage: grab DEVICE FILE [--stream-from|--stream-from-hdr STREAM]");
	fd = open(argv[1], O_RDWR | O_NONBLOCK);
	if (fd < 0)
		err(1, "%s", argv[1]);
	must(VIDIOC_QUERYCAP, &capability);
	mplane = capability.device_caps & (V4L2_CAP_VIDEO_CAPTURE_MPLANE | V4L2_CAP_VIDEO_M2M_MPLANE);
	capture.type = mplane ? V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE : V4L2_BUF_TYPE_VIDEO_CAPTURE;
	output.type = mplane ? V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE : V4L2_BUF_TYPE_VIDEO_OUTPUT;

	if (argc == 5) {
		has_headers = !strcmp(argv[3], "--stream-from-hdr");
		stream = fopen(argv[4], "r");
		if (!stream)
			err(1, "%s", argv[4]);
		start_decoder();
	} else {
		start_capture();
	}
	next_picture(&buffer);

	file = fopen(argv[2], "w");
	if (!file)
		err(1, "%s", argv[2]);
	if (layout) {
		save_rows(&buffer, file);
		print_options();
	} else {
		save_coded(&buffer, file);
	}
	if (ferror(file) || fclose(file))
		err(1, "%s", argv[2]);
	return 0;
}

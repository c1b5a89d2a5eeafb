// SPDX-License-Identifier: GPL-2.0
/*
 * The references of the benchmark: what test_bench_rust.rs does, written as C drivers usually are.
 *
 * bench-c-cap keeps waiting buffers in a list that an interrupt handler could share, and finishes
 * each at once. bench-c-bare has no list, and so is the least that a videobuf2 driver can do.
 * bench-c-m2m finishes each job in a work item. None of them touches a pixel.
 *
 * Writing N to the parameter "copy" copies a 1080p YUYV frame N times.
 */

#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/vmalloc.h>
#include <media/v4l2-device.h>
#include <media/v4l2-ioctl.h>
#include <media/v4l2-mem2mem.h>
#include <media/videobuf2-vmalloc.h>

#define SIDE		16
#define FRAME_BYTES	(SIDE * SIDE)
#define COPY_BYTES	(1920 * 1080 * 2)

struct bench_buffer {
	struct vb2_v4l2_buffer vb;
	struct list_head list;
};

struct bench_camera {
	struct video_device vdev;
	struct vb2_queue queue;
	struct mutex lock; /* ioctls and the queue */
	spinlock_t list_lock; /* waiting */
	struct list_head waiting;
	bool streaming;
	u32 sequence;
};

struct bench_file {
	struct v4l2_fh fh;
	struct work_struct work;
	u32 sequence;
};

static struct platform_device *parent;
static struct v4l2_device v4l2_dev;
static struct bench_camera cameras[2];
static struct video_device m2m_vdev;
static struct v4l2_m2m_dev *m2m_dev;
static DEFINE_MUTEX(m2m_lock);
static u8 *copy_from, *copy_to;

static int copy_frames(const char *text, const struct kernel_param *kp)
{
	unsigned int count;

	if (!copy_to || kstrtouint(text, 10, &count))
		return -EINVAL;
	while (count--) {
		memcpy(copy_to, copy_from, COPY_BYTES);
		cond_resched();
	}
	return 0;
}
module_param_call(copy, copy_frames, NULL, NULL, 0200);

static int bench_querycap(struct file *file, void *priv, struct v4l2_capability *cap)
{
	strscpy(cap->driver, "bench-c");
	strscpy(cap->card, video_devdata(file)->name);
	return 0;
}

static int bench_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	f->fmt.pix = (struct v4l2_pix_format) {
		.width = SIDE,
		.height = SIDE,
		.pixelformat = V4L2_PIX_FMT_GREY,
		.field = V4L2_FIELD_NONE,
		.bytesperline = SIDE,
		.sizeimage = FRAME_BYTES,
		.colorspace = V4L2_COLORSPACE_SRGB,
	};
	return 0;
}

static int bench_queue_setup(struct vb2_queue *q, unsigned int *count, unsigned int *planes,
			     unsigned int sizes[], struct device *devices[])
{
	if (*planes)
		return sizes[0] < FRAME_BYTES ? -EINVAL : 0;
	*planes = 1;
	sizes[0] = FRAME_BYTES;
	return 0;
}

static int bench_buf_out_validate(struct vb2_buffer *vb)
{
	to_vb2_v4l2_buffer(vb)->field = V4L2_FIELD_NONE;
	return 0;
}

static int bench_buf_prepare(struct vb2_buffer *vb)
{
	if (vb2_plane_size(vb, 0) < FRAME_BYTES || !vb2_plane_vaddr(vb, 0))
		return -EINVAL;
	if (V4L2_TYPE_IS_CAPTURE(vb->type))
		vb2_set_plane_payload(vb, 0, FRAME_BYTES);
	return 0;
}

static int bench_init_queue(struct vb2_queue *q, u32 type, const struct vb2_ops *ops)
{
	q->type = type;
	q->ops = ops;
	q->io_modes = VB2_MMAP | VB2_USERPTR | VB2_DMABUF;
	q->mem_ops = &vb2_vmalloc_memops;
	q->max_num_buffers = 64;
	return vb2_queue_init(q);
}

/* Capture */

static void camera_finish(struct bench_camera *camera, struct vb2_v4l2_buffer *vb)
{
	vb->sequence = camera->sequence++;
	vb->field = V4L2_FIELD_NONE;
	vb->vb2_buf.timestamp = ktime_get_ns();
	vb2_buffer_done(&vb->vb2_buf, VB2_BUF_STATE_DONE);
}

static struct vb2_v4l2_buffer *camera_take(struct bench_camera *camera)
{
	struct bench_buffer *buffer;

	guard(spinlock_irqsave)(&camera->list_lock);
	buffer = list_first_entry_or_null(&camera->waiting, struct bench_buffer, list);
	if (!buffer)
		return NULL;
	list_del(&buffer->list);
	return &buffer->vb;
}

static void camera_buf_queue(struct vb2_buffer *vb)
{
	struct bench_camera *camera = vb2_get_drv_priv(vb->vb2_queue);
	struct bench_buffer *buffer = container_of(vb, struct bench_buffer, vb.vb2_buf);

	scoped_guard(spinlock_irqsave, &camera->list_lock)
		list_add_tail(&buffer->list, &camera->waiting);
	if (camera->streaming)
		camera_finish(camera, camera_take(camera));
}

static int camera_start(struct vb2_queue *q, unsigned int count)
{
	struct bench_camera *camera = vb2_get_drv_priv(q);
	struct vb2_v4l2_buffer *vb;

	camera->sequence = 0;
	camera->streaming = true;
	while ((vb = camera_take(camera)))
		camera_finish(camera, vb);
	return 0;
}

static void camera_stop(struct vb2_queue *q)
{
	struct bench_camera *camera = vb2_get_drv_priv(q);

	camera->streaming = false;
}

static void bare_buf_queue(struct vb2_buffer *vb)
{
	camera_finish(vb2_get_drv_priv(vb->vb2_queue), to_vb2_v4l2_buffer(vb));
}

static const struct vb2_ops camera_queue_ops = {
	.queue_setup = bench_queue_setup,
	.buf_prepare = bench_buf_prepare,
	.buf_queue = camera_buf_queue,
	.start_streaming = camera_start,
	.stop_streaming = camera_stop,
};

static const struct vb2_ops bare_queue_ops = {
	.queue_setup = bench_queue_setup,
	.buf_prepare = bench_buf_prepare,
	.buf_queue = bare_buf_queue,
};

static const struct v4l2_ioctl_ops camera_ioctl_ops = {
	.vidioc_querycap = bench_querycap,
	.vidioc_g_fmt_vid_cap = bench_g_fmt,
	.vidioc_reqbufs = vb2_ioctl_reqbufs,
	.vidioc_querybuf = vb2_ioctl_querybuf,
	.vidioc_qbuf = vb2_ioctl_qbuf,
	.vidioc_dqbuf = vb2_ioctl_dqbuf,
	.vidioc_streamon = vb2_ioctl_streamon,
	.vidioc_streamoff = vb2_ioctl_streamoff,
};

static const struct v4l2_file_operations camera_fops = {
	.owner = THIS_MODULE,
	.open = v4l2_fh_open,
	.release = vb2_fop_release,
	.poll = vb2_fop_poll,
	.mmap = vb2_fop_mmap,
	.unlocked_ioctl = video_ioctl2,
};

static int bench_register(struct video_device *vdev, const char *name, u32 caps)
{
	strscpy(vdev->name, name);
	vdev->v4l2_dev = &v4l2_dev;
	vdev->device_caps = caps | V4L2_CAP_STREAMING;
	vdev->release = video_device_release_empty;
	return video_register_device(vdev, VFL_TYPE_VIDEO, -1);
}

static int camera_register(struct bench_camera *camera, const char *name, const struct vb2_ops *ops)
{
	mutex_init(&camera->lock);
	spin_lock_init(&camera->list_lock);
	INIT_LIST_HEAD(&camera->waiting);
	camera->queue.drv_priv = camera;
	camera->queue.lock = &camera->lock;
	camera->queue.buf_struct_size = sizeof(struct bench_buffer);
	camera->queue.timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	camera->vdev.fops = &camera_fops;
	camera->vdev.ioctl_ops = &camera_ioctl_ops;
	camera->vdev.lock = &camera->lock;
	camera->vdev.queue = &camera->queue;
	return bench_init_queue(&camera->queue, V4L2_BUF_TYPE_VIDEO_CAPTURE, ops) ?:
	       bench_register(&camera->vdev, name, V4L2_CAP_VIDEO_CAPTURE);
}

/* Memory to memory */

static void m2m_work(struct work_struct *work)
{
	struct bench_file *ctx = container_of(work, struct bench_file, work);
	struct vb2_v4l2_buffer *src = v4l2_m2m_src_buf_remove(ctx->fh.m2m_ctx);
	struct vb2_v4l2_buffer *dst = v4l2_m2m_dst_buf_remove(ctx->fh.m2m_ctx);

	v4l2_m2m_buf_copy_metadata(src, dst);
	src->sequence = ctx->sequence;
	dst->sequence = ctx->sequence++;
	v4l2_m2m_buf_done(src, VB2_BUF_STATE_DONE);
	v4l2_m2m_buf_done(dst, VB2_BUF_STATE_DONE);
	v4l2_m2m_job_finish(m2m_dev, ctx->fh.m2m_ctx);
}

static void m2m_device_run(void *priv)
{
	struct bench_file *ctx = priv;

	queue_work(system_dfl_wq, &ctx->work);
}

static const struct v4l2_m2m_ops m2m_ops = {
	.device_run = m2m_device_run,
};

static void m2m_buf_queue(struct vb2_buffer *vb)
{
	struct bench_file *ctx = vb2_get_drv_priv(vb->vb2_queue);

	v4l2_m2m_buf_queue(ctx->fh.m2m_ctx, to_vb2_v4l2_buffer(vb));
}

static void m2m_stop(struct vb2_queue *q)
{
	struct bench_file *ctx = vb2_get_drv_priv(q);
	struct v4l2_m2m_ctx *m2m = ctx->fh.m2m_ctx;
	struct vb2_v4l2_buffer *vb;

	flush_work(&ctx->work);
	while ((vb = v4l2_m2m_buf_remove(q->is_output ? &m2m->out_q_ctx : &m2m->cap_q_ctx)))
		v4l2_m2m_buf_done(vb, VB2_BUF_STATE_ERROR);
}

static const struct vb2_ops m2m_queue_ops = {
	.queue_setup = bench_queue_setup,
	.buf_out_validate = bench_buf_out_validate,
	.buf_prepare = bench_buf_prepare,
	.buf_queue = m2m_buf_queue,
	.stop_streaming = m2m_stop,
};

static int m2m_init_queue(void *priv, struct vb2_queue *q, u32 type)
{
	q->drv_priv = priv;
	q->lock = &m2m_lock;
	q->buf_struct_size = sizeof(struct v4l2_m2m_buffer);
	q->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_COPY;
	return bench_init_queue(q, type, &m2m_queue_ops);
}

static int m2m_init_queues(void *priv, struct vb2_queue *src, struct vb2_queue *dst)
{
	return m2m_init_queue(priv, src, V4L2_BUF_TYPE_VIDEO_OUTPUT) ?:
	       m2m_init_queue(priv, dst, V4L2_BUF_TYPE_VIDEO_CAPTURE);
}

static int m2m_open(struct file *file)
{
	struct bench_file *ctx = kzalloc_obj(*ctx);
	struct v4l2_m2m_ctx *m2m;

	if (!ctx)
		return -ENOMEM;
	m2m = v4l2_m2m_ctx_init(m2m_dev, ctx, m2m_init_queues);
	if (IS_ERR(m2m)) {
		kfree(ctx);
		return PTR_ERR(m2m);
	}
	INIT_WORK(&ctx->work, m2m_work);
	v4l2_fh_init(&ctx->fh, &m2m_vdev);
	ctx->fh.m2m_ctx = m2m;
	v4l2_fh_add(&ctx->fh, file);
	return 0;
}

static int m2m_release(struct file *file)
{
	struct bench_file *ctx = container_of(file_to_v4l2_fh(file), struct bench_file, fh);

	v4l2_fh_del(&ctx->fh, file);
	v4l2_fh_exit(&ctx->fh);
	scoped_guard(mutex, &m2m_lock)
		v4l2_m2m_ctx_release(ctx->fh.m2m_ctx);
	kfree(ctx);
	return 0;
}

static const struct v4l2_ioctl_ops m2m_ioctl_ops = {
	.vidioc_querycap = bench_querycap,
	.vidioc_g_fmt_vid_cap = bench_g_fmt,
	.vidioc_g_fmt_vid_out = bench_g_fmt,
	.vidioc_reqbufs = v4l2_m2m_ioctl_reqbufs,
	.vidioc_querybuf = v4l2_m2m_ioctl_querybuf,
	.vidioc_qbuf = v4l2_m2m_ioctl_qbuf,
	.vidioc_dqbuf = v4l2_m2m_ioctl_dqbuf,
	.vidioc_streamon = v4l2_m2m_ioctl_streamon,
	.vidioc_streamoff = v4l2_m2m_ioctl_streamoff,
};

static const struct v4l2_file_operations m2m_fops = {
	.owner = THIS_MODULE,
	.open = m2m_open,
	.release = m2m_release,
	.poll = v4l2_m2m_fop_poll,
	.mmap = v4l2_m2m_fop_mmap,
	.unlocked_ioctl = video_ioctl2,
};

static int m2m_register(void)
{
	struct v4l2_m2m_dev *scheduler = v4l2_m2m_init(&m2m_ops);

	if (IS_ERR(scheduler))
		return PTR_ERR(scheduler);
	m2m_dev = scheduler;
	m2m_vdev.fops = &m2m_fops;
	m2m_vdev.ioctl_ops = &m2m_ioctl_ops;
	m2m_vdev.lock = &m2m_lock;
	m2m_vdev.vfl_dir = VFL_DIR_M2M;
	return bench_register(&m2m_vdev, "bench-c-m2m", V4L2_CAP_VIDEO_M2M);
}

/* Each call does nothing for a part that was never set up. */
static void bench_remove(void)
{
	video_unregister_device(&m2m_vdev);
	video_unregister_device(&cameras[0].vdev);
	video_unregister_device(&cameras[1].vdev);
	if (m2m_dev)
		v4l2_m2m_release(m2m_dev);
	v4l2_device_unregister(&v4l2_dev);
	platform_device_unregister(parent);
	vfree(copy_to);
	vfree(copy_from);
}

static int __init bench_init(void)
{
	int ret = -ENOMEM;

	parent = platform_device_register_simple("bench-c", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	strscpy(v4l2_dev.name, "bench-c");
	copy_from = vzalloc(COPY_BYTES);
	copy_to = vzalloc(COPY_BYTES);
	if (copy_from && copy_to)
		ret = v4l2_device_register(&parent->dev, &v4l2_dev) ?:
		      camera_register(&cameras[0], "bench-c-cap", &camera_queue_ops) ?:
		      camera_register(&cameras[1], "bench-c-bare", &bare_queue_ops) ?:
		      m2m_register();
	if (ret)
		bench_remove();
	return ret;
}
module_init(bench_init);
module_exit(bench_remove);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("C references for the benchmark");
MODULE_LICENSE("GPL");

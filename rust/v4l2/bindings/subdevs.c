// SPDX-License-Identifier: GPL-2.0
/*
 * The part of helpers.c that is about sub-devices, and about links that come and go.
 */

#ifdef CONFIG_MEDIA_CONTROLLER

/*
 * Protects the list of links in each entity of a Rust driver, for those who cannot take the
 * graph_mutex. No other lock is taken under it.
 */
static DEFINE_MUTEX(links_lock);

void rust_v4l2_helper_lock_links(void)
{
	mutex_lock(&links_lock);
}

void rust_v4l2_helper_unlock_links(void)
{
	mutex_unlock(&links_lock);
}

void rust_v4l2_helper_remove_links(struct media_entity *entity)
{
	struct media_device *mdev = entity->graph_obj.mdev;

	if (!mdev)
		return;
	guard(mutex)(&mdev->graph_mutex);
	guard(mutex)(&links_lock);
	__media_entity_remove_links(entity);
}

#endif

#ifdef CONFIG_VIDEO_V4L2_SUBDEV_API

/* A sub-device that has been found through a link stays valid until the end of the section. */
DEFINE_STATIC_SRCU(peers);

int rust_v4l2_helper_enter_peers(void)
{
	return srcu_read_lock(&peers);
}

void rust_v4l2_helper_leave_peers(int index)
{
	srcu_read_unlock(&peers, index);
}

void rust_v4l2_helper_await_peers(void)
{
	synchronize_srcu_expedited(&peers);
}

/* Applications can ask for a line about a pipeline at will. */
bool rust_v4l2_helper_may_log_pipeline(void)
{
	static DEFINE_RATELIMIT_STATE(limit, HZ, 20);

	return __ratelimit(&limit);
}

struct fwnode_handle *rust_v4l2_helper_first_endpoint(struct fwnode_handle *fwnode, u32 port)
{
	return fwnode_graph_get_endpoint_by_id(fwnode, port, 0, FWNODE_GRAPH_ENDPOINT_NEXT);
}

/* Calls, with the active state locked where there is one */

int rust_v4l2_helper_subdev_get_fmt(struct v4l2_subdev *sd, struct v4l2_subdev_format *format)
{
	return v4l2_subdev_call_state_active(sd, pad, get_fmt, format);
}

int rust_v4l2_helper_subdev_set_fmt(struct v4l2_subdev *sd, struct v4l2_subdev_format *format)
{
	return v4l2_subdev_call_state_active(sd, pad, set_fmt, format);
}

int rust_v4l2_helper_subdev_enum_code(struct v4l2_subdev *sd,
				      struct v4l2_subdev_mbus_code_enum *code)
{
	return v4l2_subdev_call_state_active(sd, pad, enum_mbus_code, code);
}

int rust_v4l2_helper_subdev_enum_size(struct v4l2_subdev *sd,
				      struct v4l2_subdev_frame_size_enum *size)
{
	return v4l2_subdev_call_state_active(sd, pad, enum_frame_size, size);
}

int rust_v4l2_helper_subdev_get_interval(struct v4l2_subdev *sd,
					 struct v4l2_subdev_frame_interval *interval)
{
	return v4l2_subdev_call_state_active(sd, pad, get_frame_interval, interval);
}

int rust_v4l2_helper_subdev_set_routing(struct v4l2_subdev *sd,
					struct v4l2_subdev_krouting *routing)
{
	if (!(sd->flags & V4L2_SUBDEV_FL_STREAMS))
		return -ENOIOCTLCMD;
	return v4l2_subdev_call_state_active(sd, pad, set_routing, V4L2_SUBDEV_FORMAT_ACTIVE,
					     routing);
}

int rust_v4l2_helper_subdev_get_bus(struct v4l2_subdev *sd, u32 pad,
				    struct v4l2_mbus_config *config)
{
	return v4l2_subdev_call(sd, pad, get_mbus_config, pad, config);
}

int rust_v4l2_helper_subdev_get_frame_desc(struct v4l2_subdev *sd, u32 pad,
					   struct v4l2_mbus_frame_desc *desc)
{
	return v4l2_subdev_call(sd, pad, get_frame_desc, pad, desc);
}

int rust_v4l2_helper_subdev_query_timings(struct v4l2_subdev *sd, struct v4l2_dv_timings *timings)
{
	return v4l2_subdev_call(sd, pad, query_dv_timings, 0, timings);
}

int rust_v4l2_helper_subdev_set_timings(struct v4l2_subdev *sd, struct v4l2_dv_timings *timings)
{
	return v4l2_subdev_call(sd, pad, s_dv_timings, 0, timings);
}

int rust_v4l2_helper_subdev_query_std(struct v4l2_subdev *sd, v4l2_std_id *std)
{
	return v4l2_subdev_call(sd, video, querystd, std);
}

int rust_v4l2_helper_subdev_set_std(struct v4l2_subdev *sd, v4l2_std_id std)
{
	return v4l2_subdev_call(sd, video, s_std, std);
}

void rust_v4l2_helper_subdev_notify(struct v4l2_subdev *sd, const struct v4l2_event *event)
{
	v4l2_subdev_notify(sd, V4L2_DEVICE_NOTIFY_EVENT, (void *)event);
}

/* Nodes */

/* Returns sub-device @index of those that a notifier has bound. The caller is its callback. */
struct v4l2_subdev *rust_v4l2_helper_bound_subdev(struct v4l2_device *v4l2_dev, size_t index)
{
	struct v4l2_subdev *sd;

	guard(spinlock)(&v4l2_dev->lock);
	v4l2_device_for_each_subdev(sd, v4l2_dev)
		if (sd->asc_list.next && !index--)
			return sd;
	return NULL;
}

/*
 * Makes the node of @sd alone, as one of the zeroed @host. So the node needs neither the bridge's
 * V4L2 device nor its media device, which it may outlive, and gets no media interface.
 */
int rust_v4l2_helper_make_subdev_node(struct v4l2_subdev *sd, struct v4l2_device *host)
{
	struct v4l2_device *bridge = sd->v4l2_dev;
	int ret;

	strscpy(host->name, bridge->name);
	ret = v4l2_device_register(NULL, host);
	if (ret)
		return ret;
	host->dev = bridge->dev;

	scoped_guard(spinlock, &bridge->lock)
		list_move(&sd->list, &host->subdevs);
	ret = v4l2_device_register_subdev_nodes(host);
	scoped_guard(spinlock, &bridge->lock)
		list_move_tail(&sd->list, &bridge->subdevs);
	return ret;
}

/* Ends all that the open files of an unregistered node have to do with @sd. None may come or go. */
void rust_v4l2_helper_orphan_subdev_node(struct video_device *vdev, struct v4l2_subdev *sd)
{
	static const struct v4l2_subdev_ops no_ops;
	static struct v4l2_subdev nobody = { .ops = &no_ops };
	struct v4l2_fh *fh;

	list_for_each_entry(fh, &vdev->fh_list, list) {
		v4l2_event_unsubscribe_all(fh);
		if (sd->internal_ops && sd->internal_ops->close)
			sd->internal_ops->close(sd, to_v4l2_subdev_fh(fh));
	}
	video_set_drvdata(vdev, &nobody);
	sd->devnode = NULL;
}

unsigned int rust_v4l2_helper_count_references(struct device *dev)
{
	return kref_read(&dev->kobj.kref);
}

void rust_v4l2_helper_pin_framework(void)
{
	__module_get(THIS_MODULE);
}

void rust_v4l2_helper_unpin_framework(void)
{
	module_put(THIS_MODULE);
}

/* Undoes v4l2_ctrl_add_handler(). No ioctl of @vdev may run, and no file of it may unsubscribe. */
void rust_v4l2_helper_disinherit(struct video_device *vdev, struct v4l2_ctrl_handler *from)
{
	struct v4l2_ctrl_handler *hdl = vdev->ctrl_handler;
	struct v4l2_subscribed_event *sev, *next_sev;
	struct v4l2_ctrl_ref *ref, *next, **link;

	guard(mutex)(from->lock);
	guard(mutex)(hdl->lock);
	hdl->cached = NULL;
	list_for_each_entry_safe(ref, next, &hdl->ctrl_refs, node) {
		if (ref->ctrl->handler != from)
			continue;
		list_for_each_entry_safe(sev, next_sev, &ref->ctrl->ev_subs, node)
			if (sev->fh->vdev == vdev)
				list_del_init(&sev->node);
		link = &hdl->buckets[ref->ctrl->id % hdl->nr_of_buckets];
		while (*link != ref)
			link = &(*link)->next;
		*link = ref->next;
		list_del(&ref->node);
		kfree(ref);
	}
}

#endif

// SPDX-License-Identifier: GPL-2.0
/* The I2C adapter, with the chip and the lens as its devices. */

#include <linux/debugfs.h>
#include <linux/i2c.h>
#include <linux/unaligned.h>

#include "board.h"

/* The most that one %*ph prints. */
#define LOG_BYTES 64

static u16 chip_address;

/* The adapter's lock guards these. */
static u16 next_register;
static u32 fail_transfer;
static u32 transfers;

static int bus_message(struct i2c_msg *message)
{
	bool write = !(message->flags & I2C_M_RD);
	unsigned int length = message->len;
	u8 *data = message->buf;
	int ret;

	if (message->addr == LENS_ADDRESS)
		return lens_message(message);
	if (message->addr != chip_address)
		return -ENXIO;
	if (write && length >= 2) {
		next_register = get_unaligned_be16(data);
		data += 2;
		length -= 2;
	} else if (write && length) {
		return -EIO;
	}

	ret = chip_access(next_register, data, length, write);
	if (ret) {
		log_line("refused %04x", next_register);
		return ret;
	}
	for (unsigned int done = 0; done < length; done += LOG_BYTES)
		log_line("%s %04x %*ph", write ? "write" : "read", next_register + done,
			 (int)min(length - done, LOG_BYTES), data + done);
	next_register += length;
	return 0;
}

static int bus_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	transfers++;
	if (fault_is_due(&fail_transfer)) {
		log_line("failed");
		return -EIO;
	}
	for (int i = 0; i < count; i++) {
		int ret = bus_message(&messages[i]);

		if (ret)
			return ret;
	}
	return count;
}

static u32 bus_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {
	.xfer = bus_transfer,
	.functionality = bus_functionality,
};

static struct i2c_adapter adapter = {
	.owner = THIS_MODULE,
	.name = "test-board",
	.nr = BOARD_BUS,
	.algo = &algorithm,
};

static void remove_adapter(void *unused)
{
	i2c_del_adapter(&adapter);
}

int bus_init(struct device *owner, const struct model *model, struct dentry *dir)
{
	chip_address = model->address;
	debugfs_create_u32("fail_transfer", 0600, dir, &fail_transfer);
	debugfs_create_u32("transfers", 0600, dir, &transfers);

	adapter.dev.parent = owner;
	return i2c_add_numbered_adapter(&adapter) ?:
	       devm_add_action_or_reset(owner, remove_adapter, NULL);
}

static void remove_sensor(void *client)
{
	i2c_unregister_device(client);
}

int bus_add_sensor(struct device *owner, const char *name, const struct software_node *node)
{
	struct i2c_board_info info = { .addr = chip_address, .swnode = node };
	struct i2c_client *client;

	if (strscpy(info.type, name) < 0)
		return -ENAMETOOLONG;
	client = i2c_new_client_device(&adapter, &info);
	return PTR_ERR_OR_ZERO(client) ?: devm_add_action_or_reset(owner, remove_sensor, client);
}

int bus_add_lens(struct device *owner)
{
	return lens_init(owner, &adapter);
}

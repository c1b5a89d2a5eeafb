// SPDX-License-Identifier: GPL-2.0
/*
 * A system on a chip around QEMU's edu device.
 *
 * The platform device "test-engine" has the edu's registers and interrupt, a clock, two supplies, a
 * reset and two GPIO lines. The I2C device "test-chip" is a memory with 16-bit addresses, of which
 * it ignores the first byte. What drivers do to all these is in the parameter "events".
 */

#include <linux/clk-provider.h>
#include <linux/clkdev.h>
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/machine.h>
#include <linux/reset-controller.h>

#define ENGINE "test-engine"
#define EDU_STATUS 0x20

static bool clock = true;
module_param(clock, bool, 0444);
MODULE_PARM_DESC(clock, "Whether the engine has a clock");

static unsigned int frequency = 24000000;
module_param(frequency, uint, 0444);
MODULE_PARM_DESC(frequency, "The engine's clock-frequency property, or 0 for none");

static char fail[32];
module_param_string(fail, fail, sizeof(fail), 0644);
MODULE_PARM_DESC(fail, "The event that fails, once");

static DEFINE_MUTEX(lock);
static char events[PAGE_SIZE];
static void __iomem *registers;

static int get_events(char *buffer, const struct kernel_param *parameter)
{
	int length;

	guard(mutex)(&lock);
	length = sysfs_emit(buffer, "%s", events);
	events[0] = 0;
	return length;
}

static const struct kernel_param_ops events_ops = { .get = get_events };
module_param_cb(events, &events_ops, NULL, 0444);
MODULE_PARM_DESC(events, "What has happened since the last read");

static __printf(1, 2) int event(const char *format, ...)
{
	char text[sizeof(fail)];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	guard(mutex)(&lock);
	if (sysfs_streq(text, fail)) {
		fail[0] = 0;
		return -EIO;
	}
	strlcat(events, text, sizeof(events));
	strlcat(events, " ", sizeof(events));
	return 0;
}

/* The clock */

static unsigned long rate = 1000000;

static int clock_prepare(struct clk_hw *hw)
{
	return event("+clock");
}

/* The engine loses its state. */
static void clock_unprepare(struct clk_hw *hw)
{
	event("-clock");
	writel(0, registers + EDU_STATUS);
}

static unsigned long clock_recalc_rate(struct clk_hw *hw, unsigned long parent)
{
	return rate;
}

static int clock_determine_rate(struct clk_hw *hw, struct clk_rate_request *request)
{
	return 0;
}

static int clock_set_rate(struct clk_hw *hw, unsigned long wanted, unsigned long parent)
{
	rate = wanted;
	return 0;
}

static const struct clk_ops clock_ops = {
	.prepare = clock_prepare,
	.unprepare = clock_unprepare,
	.recalc_rate = clock_recalc_rate,
	.determine_rate = clock_determine_rate,
	.set_rate = clock_set_rate,
};

static int add_clock(struct device *dev)
{
	static struct clk_hw hw;

	if (!IS_ENABLED(CONFIG_COMMON_CLK) || !clock)
		return 0;
	hw.init = CLK_HW_INIT_NO_PARENT("test-soc", &clock_ops, 0);
	return devm_clk_hw_register(dev, &hw) ?: devm_clk_hw_register_clkdev(dev, &hw, NULL, ENGINE);
}

/* The supplies */

static struct regulator_consumer_supply consumers[] = {
	REGULATOR_SUPPLY("core", ENGINE),
	REGULATOR_SUPPLY("io", ENGINE),
};

static bool supply_is_on[ARRAY_SIZE(consumers)];

static int switch_supply(struct regulator_dev *rdev, bool on)
{
	int id = rdev_get_id(rdev);
	int ret = event("%c%s", on ? '+' : '-', consumers[id].supply);

	if (!ret)
		supply_is_on[id] = on;
	return ret;
}

static int supply_enable(struct regulator_dev *rdev)
{
	return switch_supply(rdev, true);
}

static int supply_disable(struct regulator_dev *rdev)
{
	return switch_supply(rdev, false);
}

static int supply_is_enabled(struct regulator_dev *rdev)
{
	return supply_is_on[rdev_get_id(rdev)];
}

static const struct regulator_ops supply_ops = {
	.enable = supply_enable,
	.disable = supply_disable,
	.is_enabled = supply_is_enabled,
};

static int add_supply(struct device *dev, int id)
{
	static struct regulator_init_data data[ARRAY_SIZE(consumers)];
	static struct regulator_desc descs[ARRAY_SIZE(consumers)];
	struct regulator_config config = { .dev = dev, .init_data = &data[id] };

	if (!IS_ENABLED(CONFIG_REGULATOR))
		return 0;
	data[id].constraints.valid_ops_mask = REGULATOR_CHANGE_STATUS;
	data[id].consumer_supplies = &consumers[id];
	data[id].num_consumer_supplies = 1;
	descs[id].name = consumers[id].supply;
	descs[id].id = id;
	descs[id].ops = &supply_ops;
	descs[id].owner = THIS_MODULE;
	return PTR_ERR_OR_ZERO(devm_regulator_register(dev, &descs[id], &config));
}

/* The GPIO lines. The engine is ready while its active-low "enable" is low. */

static int level = 1;

static int line_set(struct gpio_chip *chip, unsigned int offset, int value)
{
	int ret = value == level ? 0 : event(value ? "high" : "low");

	if (!ret)
		level = value;
	return ret;
}

static int line_get(struct gpio_chip *chip, unsigned int offset)
{
	return !level;
}

static int line_get_direction(struct gpio_chip *chip, unsigned int offset)
{
	return offset ? GPIO_LINE_DIRECTION_IN : GPIO_LINE_DIRECTION_OUT;
}

static struct gpio_chip lines = {
	.label = "test-soc",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = 2,
	.can_sleep = true,
	.get_direction = line_get_direction,
	.direction_output = line_set,
	.set = line_set,
	.get = line_get,
};

static struct gpiod_lookup_table line_table = {
	.dev_id = ENGINE,
	.table = {
		GPIO_LOOKUP("test-soc", 0, "enable", GPIO_ACTIVE_LOW),
		GPIO_LOOKUP("test-soc", 1, "ready", GPIO_ACTIVE_HIGH),
		{}
	},
};

static void remove_line_table(void *table)
{
	gpiod_remove_lookup_table(table);
}

static int add_lines(struct device *dev)
{
	if (!IS_ENABLED(CONFIG_GPIOLIB))
		return 0;
	lines.parent = dev;
	gpiod_add_lookup_table(&line_table);
	return devm_add_action_or_reset(dev, remove_line_table, &line_table) ?:
	       devm_gpiochip_add_data(dev, &lines, NULL);
}

/* The reset */

static int reset_assert(struct reset_controller_dev *controller, unsigned long id)
{
	return event("assert");
}

static int reset_deassert(struct reset_controller_dev *controller, unsigned long id)
{
	return event("deassert");
}

static int reset_pulse(struct reset_controller_dev *controller, unsigned long id)
{
	return event("pulse");
}

static const struct reset_control_ops reset_ops = {
	.assert = reset_assert,
	.deassert = reset_deassert,
	.reset = reset_pulse,
};

static const struct property_entry reset_properties[] = {
	PROPERTY_ENTRY_U32("#reset-cells", 1),
	{}
};

static const struct software_node reset_node = {
	.name = "test-soc-reset",
	.properties = reset_properties,
};

static void remove_reset_node(void *unused)
{
	software_node_unregister(&reset_node);
}

static int add_reset(struct device *dev)
{
	static struct reset_controller_dev controller;
	int ret = software_node_register(&reset_node) ?:
		  devm_add_action_or_reset(dev, remove_reset_node, NULL);

	controller = (struct reset_controller_dev) {
		.ops = &reset_ops,
		.owner = THIS_MODULE,
		.fwnode = software_node_fwnode(&reset_node),
		.nr_resets = 1,
	};
	/* From Linux 7.3 on, the engine would wait for a device with this node. */
	fwnode_dev_initialized(controller.fwnode, true);
	return ret ?: devm_reset_controller_register(dev, &controller);
}

/* The I2C bus */

#if IS_ENABLED(CONFIG_I2C)
static int bus_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	static u8 memory[256], place;

	for (struct i2c_msg *message = messages; message < messages + count; message++) {
		const char *start = message == messages ? "" : "&";
		int ret;

		if (message->flags & I2C_M_RD) {
			ret = event("%sr%u", start, message->len);
			for (int i = 0; i < message->len; i++)
				message->buf[i] = memory[place++];
		} else {
			ret = event("%sw%*phN", start, message->len, message->buf);
			for (int i = 1; i < message->len; i++) {
				if (i == 1)
					place = message->buf[i];
				else
					memory[place++] = message->buf[i];
			}
		}
		/* A failure after the first message is told by the count alone. */
		if (ret)
			return message - messages ?: -ENXIO;
	}
	return count;
}

static u32 bus_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C;
}

static const struct i2c_algorithm algorithm = {
	.xfer = bus_transfer,
	.functionality = bus_functionality,
};

static int add_bus(struct device *dev)
{
	static const struct i2c_board_info chip = { I2C_BOARD_INFO("test-chip", 0x21) };
	static struct i2c_adapter adapter;

	adapter = (struct i2c_adapter) {
		.name = "test-soc",
		.algo = &algorithm,
		.dev.parent = dev,
	};
	return devm_i2c_add_adapter(dev, &adapter) ?:
	       PTR_ERR_OR_ZERO(i2c_new_client_device(&adapter, &chip));
}
#else
static int add_bus(struct device *dev)
{
	return 0;
}
#endif

/* The engine */

static void remove_engine(void *engine)
{
	platform_device_unregister(engine);
}

static int add_engine(struct pci_dev *pdev)
{
	const struct resource resources[] = {
		DEFINE_RES_MEM_NAMED(pci_resource_start(pdev, 0), SZ_4K, "engine"),
		DEFINE_RES_IRQ_NAMED(pci_irq_vector(pdev, 0), "done"),
	};
	const struct property_entry properties[] = {
		PROPERTY_ENTRY_U32("clock-frequency", frequency),
		PROPERTY_ENTRY_REF("resets", &reset_node, 0),
		{}
	};
	const struct platform_device_info info = {
		.parent = &pdev->dev,
		.name = ENGINE,
		.id = PLATFORM_DEVID_NONE,
		.res = resources,
		.num_res = ARRAY_SIZE(resources),
		.properties = properties + !frequency,
	};
	struct platform_device *engine = platform_device_register_full(&info);

	return PTR_ERR_OR_ZERO(engine) ?: devm_add_action_or_reset(&pdev->dev, remove_engine, engine);
}

static int soc_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct device *dev = &pdev->dev;
	int ret = pcim_enable_device(pdev) ?: pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_INTX);

	if (ret < 0)
		return ret;
	registers = pcim_iomap(pdev, 0, SZ_4K);
	if (!registers)
		return -ENOMEM;
	return add_clock(dev) ?: add_supply(dev, 0) ?: add_supply(dev, 1) ?: add_lines(dev) ?:
	       add_reset(dev) ?: add_bus(dev) ?: add_engine(pdev);
}

static const struct pci_device_id soc_ids[] = {
	{ PCI_DEVICE(0x1234, 0x11e8) },
	{}
};

static struct pci_driver soc_driver = {
	.name = "test_soc",
	.id_table = soc_ids,
	.probe = soc_probe,
};
module_pci_driver(soc_driver);

MODULE_AUTHOR("rust-v4l2 contributors");
MODULE_DESCRIPTION("A platform device and an I2C device, with their resources");
MODULE_LICENSE("GPL");

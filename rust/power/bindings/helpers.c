// SPDX-License-Identifier: GPL-2.0
/*
 * Wrappers for functions that are inline in some configuration. Rust sees rust_power_helper_foo()
 * as bindings::foo().
 */

#include "bindings.h"

/* Probing */

void rust_power_helper_report_missing(struct device *dev, int error, const char *kind,
				      const char *name)
{
	dev_err_probe(dev, error, "cannot get the %s%s%s\n", kind, name ? " " : "", name ?: "");
}

/* Runtime PM */

void rust_power_helper_start_runtime_pm(struct device *dev, int delay_ms)
{
	pm_runtime_set_autosuspend_delay(dev, delay_ms);
	pm_runtime_use_autosuspend(dev);
	pm_runtime_enable(dev);
}

/* Waits for any callback that is running. */
void rust_power_helper_pm_runtime_disable(struct device *dev)
{
	pm_runtime_disable(dev);
}

/* Leaves a device without runtime PM as its next driver expects it. */
void rust_power_helper_reset_runtime_pm(struct device *dev, long references)
{
	while (references--)
		pm_runtime_put_noidle(dev);
	pm_runtime_dont_use_autosuspend(dev);
	pm_runtime_set_suspended(dev);
}

int rust_power_helper_pm_runtime_resume_and_get(struct device *dev)
{
	return pm_runtime_resume_and_get(dev);
}

bool rust_power_helper_get_if_active(struct device *dev)
{
	return !IS_ENABLED(CONFIG_PM) || pm_runtime_get_if_active(dev) > 0;
}

void rust_power_helper_pm_runtime_put_autosuspend(struct device *dev)
{
	pm_runtime_put_autosuspend(dev);
}

bool rust_power_helper_pm_runtime_status_suspended(struct device *dev)
{
	return pm_runtime_status_suspended(dev);
}

/* GPIO lines. Each call takes NULL for a line that the board lacks. */

struct gpio_desc *rust_power_helper_get_output(struct device *dev, const char *name, bool value)
{
	return devm_gpiod_get_optional(dev, name, value ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW);
}

struct gpio_desc *rust_power_helper_get_input(struct device *dev, const char *name)
{
	return devm_gpiod_get_optional(dev, name, GPIOD_IN);
}

int rust_power_helper_set_line(struct gpio_desc *line, bool value)
{
	return gpiod_set_value_cansleep(line, value);
}

int rust_power_helper_read_line(struct gpio_desc *line)
{
	return gpiod_get_value_cansleep(line);
}

/* Resets. Each call takes NULL for a reset that the board lacks. */

struct reset_control *rust_power_helper_get_reset(struct device *dev, const char *name)
{
	return devm_reset_control_get_optional_exclusive(dev, name);
}

int rust_power_helper_reset_control_assert(struct reset_control *reset)
{
	return reset_control_assert(reset);
}

int rust_power_helper_reset_control_deassert(struct reset_control *reset)
{
	return reset_control_deassert(reset);
}

int rust_power_helper_reset_control_reset(struct reset_control *reset)
{
	return reset_control_reset(reset);
}

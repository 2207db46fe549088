// SPDX-License-Identifier: GPL-2.0
/*
 * The lowest driver of a pretend Raspberry Pi 4, for the test guest alone. gpiolib and i2c-dev above it are real.
 *
 * Each change of an output goes out through QEMU's debug port, so the record outlives a power cut and no
 * program in the guest can touch it. As on a Pi, an output that is freed keeps driving.
 */
#include <linux/delay.h>
#include <linux/gpio/driver.h>
#include <linux/i2c.h>
#include <linux/io.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/timekeeping.h>

#define LINES 58
#define DEBUG_PORT 0xe9
#define ADC 0x48
#define FIRST_THERMOMETER 0x35
#define LAST_THERMOMETER 0x37

static unsigned long grounded; /* a bit for each input that a closed switch pulls low */
static bool bus_hangs;
static int adc_counts[4] = {1000, 2600, 2400, 0}; /* a veiled sun: too weak to scan, and no cause to search */
module_param(grounded, ulong, 0644);
module_param(bus_hangs, bool, 0644);
module_param_array(adc_counts, int, NULL, 0644);

static unsigned long outputs, levels, pulled_up;
static DEFINE_SPINLOCK(record_lock);

static void record(void)
{
	static u32 last_high = ~0;
	struct __packed { u64 time_ns; u32 high; } entry;
	unsigned long flags;

	spin_lock_irqsave(&record_lock, flags);
	entry.time_ns = ktime_get_real_ns();
	entry.high = outputs & levels;
	if (entry.high != last_high)
		outsb(DEBUG_PORT, &entry, sizeof(entry));
	last_high = entry.high;
	spin_unlock_irqrestore(&record_lock, flags);
}

static int pin_get(struct gpio_chip *chip, unsigned int pin)
{
	return ((test_bit(pin, &outputs) ? levels : pulled_up & ~grounded) >> pin) & 1;
}

static void pin_set(struct gpio_chip *chip, unsigned int pin, int level)
{
	assign_bit(pin, &levels, level);
	record();
}

static int pin_make_input(struct gpio_chip *chip, unsigned int pin)
{
	clear_bit(pin, &outputs);
	record();
	return 0;
}

static int pin_make_output(struct gpio_chip *chip, unsigned int pin, int level)
{
	assign_bit(pin, &levels, level);
	set_bit(pin, &outputs);
	record();
	return 0;
}

static int pin_direction(struct gpio_chip *chip, unsigned int pin)
{
	return test_bit(pin, &outputs) ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int pin_configure(struct gpio_chip *chip, unsigned int pin, unsigned long config)
{
	enum pin_config_param bias = pinconf_to_config_param(config);

	if (bias != PIN_CONFIG_BIAS_PULL_UP && bias != PIN_CONFIG_BIAS_PULL_DOWN && bias != PIN_CONFIG_BIAS_DISABLE)
		return -ENOTSUPP;
	assign_bit(pin, &pulled_up, bias == PIN_CONFIG_BIAS_PULL_UP);
	return 0;
}

static struct gpio_chip header = {
	.label = "pinctrl-bcm2711",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = LINES,
	.get = pin_get,
	.set = pin_set,
	.direction_input = pin_make_input,
	.direction_output = pin_make_output,
	.get_direction = pin_direction,
	.set_config = pin_configure,
};

/* An ADS1115 and three TMP175s: each is a pointer and four registers, high byte first. */
static struct { u8 pointer; u16 registers[4]; } chips[128];

static void chip_write(u16 address, const u8 *data, u16 length)
{
	u16 *registers = chips[address].registers;
	u8 pointer;

	if (!length)
		return;
	pointer = chips[address].pointer = data[0] & 3;
	if (length < 2 || !pointer)
		return;
	registers[pointer] = data[1] << 8 | (length > 2 ? data[2] : 0);
	if (address == ADC && pointer == 1)
		registers[0] = adc_counts[(registers[1] >> 12) & 3];
}

static int bus_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	struct i2c_msg *message;
	int at;

	while (READ_ONCE(bus_hangs))
		msleep(100);
	for (message = messages; message < messages + count; message++) {
		u16 address = message->addr;

		if (address != ADC && (address < FIRST_THERMOMETER || address > LAST_THERMOMETER))
			return -EREMOTEIO;
		if (!(message->flags & I2C_M_RD))
			chip_write(address, message->buf, message->len);
		else
			for (at = 0; at < message->len; at++)
				message->buf[at] = chips[address].registers[chips[address].pointer] >> (at & 1 ? 0 : 8);
	}
	return count;
}

static u32 bus_functions(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm bus_algorithm = {.master_xfer = bus_transfer, .functionality = bus_functions};
static struct i2c_adapter bus = {.owner = THIS_MODULE, .algo = &bus_algorithm, .nr = 1, .name = "pretend bcm2835"};

/* gpiozero reads the board's revision from the device tree. */
static int show_revision(struct seq_file *file, void *unused)
{
	return seq_write(file, "\x00\xc0\x31\x14", 4);
}

static int __init pretend_pi_init(void)
{
	struct platform_device *board = platform_device_register_simple("pretend_pi", -1, NULL, 0);
	int address;

	if (IS_ERR(board))
		return PTR_ERR(board);
	for (address = FIRST_THERMOMETER; address <= LAST_THERMOMETER; address++)
		chips[address].registers[0] = 25 << 8;
	chips[ADC].registers[1] = 0x8583;
	proc_create_single("linux,revision", 0444, proc_mkdir("system", proc_mkdir("device-tree", NULL)),
			   show_revision);
	header.parent = bus.dev.parent = &board->dev;
	record();
	return gpiochip_add_data(&header, NULL) ?: i2c_add_numbered_adapter(&bus);
}
module_init(pretend_pi_init);
MODULE_LICENSE("GPL");

"""Tests vaiod on QEMU's Raspberry Pi 3.

Usage: test.py FOLDER [OPTION...], with the folder of make-image and the options of unittest.
"""

import pathlib
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
import unittest

PATIENCE = 300  # seconds

# Registers, and the example's lines in them.
GPIO_SET, GPIO_CLEAR, GPIO_LEVELS = 0x3F20001C, 0x3F200028, 0x3F200034
GPIO_20_TO_29_FUNCTIONS = 0x3F200008
PWM_PERIOD, PWM_DUTY = 0x3F20C010, 0x3F20C014  # in units of 100 ns
BUTTON, LAMP = 17, 27


def start(command):
    """Starts a program that ends with the tests."""
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                               errors="replace", bufsize=1)
    unittest.addModuleCleanup(process.communicate)
    unittest.addModuleCleanup(process.kill)
    return process


class Slave:
    """pymodbus on a pty."""

    def __init__(self):
        server = pathlib.Path(__file__).parent.parent / "support/modbus_server.py"
        self.process = start(["/usr/bin/python3", server, "rtu"])
        self.port = self.process.stdout.readline().split("'")[1]

    def ask(self, command):
        print(command, file=self.process.stdin)
        return self.process.stdout.readline().strip()


class Pi:
    """The board, with `port` on its PL011 and the console on its mini UART."""

    def __init__(self, folder, port):
        with tempfile.TemporaryDirectory() as work, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{work}/qtest")
            listener.listen()
            self.qemu = start([
                "qemu-system-aarch64", "-M", "raspi3b", "-accel", "tcg", "-nic", "none",
                "-display", "none", "-monitor", "none", "-no-reboot",
                "-kernel", f"{folder}/vmlinuz", "-dtb", f"{folder}/pi.dtb",
                "-initrd", f"{folder}/initrd",
                "-append", "console=ttyS1,115200 loglevel=1 panic=-1",
                "-chardev", f"serial,id=pl011,path={port}", "-serial", "chardev:pl011",
                "-serial", "stdio", "-qtest", f"unix:{work}/qtest", "-qtest-log", "none"])
            with listener.accept()[0] as connection:
                self.qtest = connection.makefile("rw")
        unittest.addModuleCleanup(self.qtest.close)
        self.outcome()

    def outcome(self):
        lines = []
        for line in self.qemu.stdout:
            before, mark, status = line.rpartition("== ")
            if mark and status.strip().isdigit():
                return int(status), ("".join(lines) + before).strip()
            lines.append(line)
        raise AssertionError("The Pi stopped:\n" + "".join(lines))

    def attempt(self, command):
        """The exit status and the output of a shell command."""
        print(command, file=self.qemu.stdin)
        return self.outcome()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command}: {output}"
        return output

    def access(self, command):
        print(command, file=self.qtest, flush=True)
        return self.qtest.readline().split()

    def read(self, address):
        return int(self.access(f"readl {address:#x}")[1], 16)

    def drive(self, line, high):
        self.access(f"writel {GPIO_SET if high else GPIO_CLEAR:#x} {1 << line:#x}")

    def level(self, line):
        return self.read(GPIO_LEVELS) >> line & 1


def time_out(*_):
    raise TimeoutError(f"The Pi did not get there in {PATIENCE} s")


def setUpModule():
    global slave, pi
    signal.signal(signal.SIGALRM, time_out)
    signal.alarm(PATIENCE)
    slave = Slave()
    pi = Pi(folder, slave.port)
    pi.run("sed 's/fe20c000.pwm/3f20c000.pwm/' /raspberry-pi.toml >/example.toml")


class Tests(unittest.TestCase):
    def setUp(self):
        signal.alarm(PATIENCE)

    def tearDown(self):
        signal.alarm(PATIENCE)
        pi.attempt("kill $!; wait")

    def wait_for(self, command, part=""):
        """Repeats a command until it succeeds and prints `part`."""
        while (outcome := pi.attempt(command))[0] != 0 or part not in outcome[1]:
            time.sleep(0.1)
        return outcome[1]

    def serve_example(self):
        pi.run("vaiod -c /example.toml 2>/log &")
        self.wait_for("vaioctl get button lamp fan")

    def serve_modbus(self, port):
        lines = [
            f'device.bus = {{driver="modbus", serial="{port}", baud=115200, timeout="5s"}}',
            'channel.0 = {device="bus", unit=1, table="input", address=3}',
            'channel.1 = {device="bus", unit=1, table="coil", address=2, direction="output"}']
        pi.run(f"printf '%s\\n' {shlex.join(lines)} >/modbus.toml")
        pi.run("vaiod -c /modbus.toml 2>/log &")

    def switch_on(self):
        pi.run("vaioctl set lamp 1 && vaioctl set fan 25")
        self.assertEqual((pi.level(LAMP), pi.read(PWM_DUTY)), (1, 100))

    def test_scan(self):
        found = pi.run("vaioctl scan 2>/dev/null | tee /scan.toml")
        self.assertIn('chip = "pinctrl-bcm2835"', found)
        self.assertIn('chip = "3f20c000.pwm"', found)
        self.assertIn('line = "GPIO17"\n', found)
        self.assertRegex(found, '"(TXD1|GPIO14)" # may belong to the console')
        self.assertRegex(found, '"(SDA1|GPIO2)" # may belong to an I2C bus')
        self.assertIn('"SD_CLK_R" # may belong to the SD card', found)
        pi.run("sed -i 's/^# //' /scan.toml && vaiod --check -c /scan.toml")

    def test_the_example(self):
        # With no edges, vaiod sees the level that the button has at the start.
        for high, pressed in (True, "0"), (False, "1"):
            pi.attempt("kill $!; wait")
            pi.drive(BUTTON, high)
            self.serve_example()
            self.assertEqual(pi.run("vaioctl get button"), pressed)
        self.assertEqual(pi.read(GPIO_20_TO_29_FUNCTIONS) >> 3 * (LAMP - 20) & 7, 1)  # an output
        self.assertEqual((pi.level(LAMP), pi.read(PWM_PERIOD), pi.read(PWM_DUTY)), (0, 400, 0))
        self.switch_on()
        self.assertNotIn("Could not", pi.run("cat /log"))

    def test_a_stop_writes_the_safe_values(self):
        self.serve_example()
        self.switch_on()
        pi.run("kill $! && wait $!")
        self.assertEqual((pi.level(LAMP), pi.read(PWM_DUTY)), (0, 0))

    def test_safe_after_a_crash(self):
        self.serve_example()
        self.switch_on()
        pi.attempt("kill -KILL $!; wait")
        self.assertEqual((pi.level(LAMP), pi.read(PWM_DUTY)), (1, 100))
        pi.run("vaiod --safe -c /example.toml")
        self.assertEqual((pi.level(LAMP), pi.read(PWM_DUTY)), (0, 0))

    def test_modbus_over_the_pl011(self):
        slave.ask("set 1 i 3 1234")
        self.serve_modbus("/dev/ttyAMA0")
        self.assertEqual(self.wait_for("vaioctl get 0"), "1234")
        self.wait_for("vaioctl set 1 1")
        self.assertEqual(slave.ask("get 1 c 2"), "1")
        pi.run("kill $! && wait $!")
        self.assertEqual(slave.ask("get 1 c 2"), "0")

    def test_the_mini_uart_has_no_parity(self):
        # It is the console too, which needs its settings back.
        pi.run("settings=$(stty -g -F /dev/console)")
        self.addCleanup(pi.attempt, "stty -F /dev/console $settings")
        self.serve_modbus("/dev/ttyS1")
        self.wait_for("cat /log", "dtoverlay=disable-bt")


if __name__ == "__main__":
    folder = sys.argv.pop(1)
    unittest.main(verbosity=2)

/* A libmodbus device with 40 of each kind of register, as unit 1.
 *
 *   device tcp PORT [ADDRESS=WORD ...]      or      device rtu PATH [ADDRESS=WORD ...]
 *
 * Standard input takes "ADDRESS=WORD ..." to set holding and input registers together, and
 * "delay MS" to hold back the next answer, and "fail CODE" to carry out each write from then on but
 * answer it with that exception. After each write it prints the function, the address,
 * coil 0 and the holding registers. It ends when standard input does.
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { COUNT = 40 };
static modbus_mapping_t *map;
static int delay_ms, exception;

static void set_register(const char *assignment) {
  int address, word;
  if (sscanf(assignment, "%d=%d", &address, &word) == 2)
    map->tab_registers[address] = map->tab_input_registers[address] = word;
}

static void obey_standard_input(void) {
  char line[512];
  if (!fgets(line, sizeof line, stdin)) exit(0);
  if (sscanf(line, "delay %d", &delay_ms) == 1) return;
  if (sscanf(line, "fail %d", &exception) == 1) return;
  for (char *word = strtok(line, " "); word; word = strtok(NULL, " ")) set_register(word);
}

/* Returns 0 if the request could not be read. */
static int answer(modbus_t *context) {
  uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
  int length = modbus_receive(context, request);
  if (length <= 0) return length == 0;
  usleep(1000 * delay_ms);
  delay_ms = 0;
  const uint8_t *pdu = request + modbus_get_header_length(context);
  int socket = modbus_get_socket(context), fails = exception && pdu[0] > MODBUS_FC_READ_INPUT_REGISTERS;
  modbus_set_socket(context, fails ? -1 : socket); /* so that the usual answer goes nowhere */
  modbus_reply(context, request, length, map);
  modbus_set_socket(context, socket);
  if (fails) modbus_reply_exception(context, request, exception);
  if (pdu[0] > MODBUS_FC_READ_INPUT_REGISTERS) {
    printf("write %d %d %d", pdu[0], pdu[1] << 8 | pdu[2], map->tab_bits[0]);
    for (int i = 0; i < COUNT; i++) printf(" %d", map->tab_registers[i]);
    puts("");
  }
  return 1;
}

int main(int count, char **arguments) {
  setbuf(stdin, NULL);
  setlinebuf(stdout);
  map = modbus_mapping_new(COUNT, COUNT, COUNT, COUNT);
  for (int i = 3; i < count; i++) set_register(arguments[i]);
  int tcp = !strcmp(arguments[1], "tcp");
  modbus_t *context = tcp ? modbus_new_tcp("127.0.0.1", atoi(arguments[2]))
                          : modbus_new_rtu(arguments[2], 9600, 'N', 8, 1);
  modbus_set_slave(context, 1);
  int listener = tcp ? modbus_tcp_listen(context, 4) : -1;
  if (tcp ? listener < 0 : modbus_connect(context) < 0) {
    puts(modbus_strerror(errno));
    return 1;
  }
  struct pollfd files[] = {
      {0, POLLIN}, {tcp ? -1 : modbus_get_socket(context), POLLIN}, {listener, POLLIN}};
  puts("ready");
  while (poll(files, 3, -1) > 0) {
    if (files[0].revents) {
      obey_standard_input();
    } else if (files[1].revents) {
      if (!answer(context) && tcp) {
        close(files[1].fd);
        files[1].fd = -1;
      }
    } else {
      if (files[1].fd >= 0) close(files[1].fd);
      files[1].fd = modbus_tcp_accept(context, &listener);
    }
  }
  return 1;
}

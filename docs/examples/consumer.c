/* A consumer of the ROLLOVER and MOTION frames. It reads `candump -L` on its standard input, and prints
 * what a controller may use every 10 ms. receive() and usable() are the part to copy.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "sideslipd.h" /* from `cantools generate_c_source` */

#define COUNTER_CYCLE 15
#define MAX_COUNTER_STEP 3 /* so two frames in a row may be lost */
#define TIMEOUT_US 50000
#define BACKLOG_US 28000 /* after a silence, frames this early may have waited in the sender's queue */
#define CONTROL_PERIOD_US 10000

struct inbox {
    bool heard;    /* `counter` is set */
    bool accepted; /* `time_us` and `data` are set */
    uint8_t counter;
    uint64_t time_us;
    uint8_t data[8];
};

static struct inbox rollover_inbox, motion_inbox;
static uint64_t last_frame_us, backlog_ends_us;

static uint8_t crc_step(uint8_t crc, uint8_t byte)
{
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++)
        crc = (uint8_t)(crc << 1 ^ (crc & 0x80 ? 0x1D : 0));
    return crc;
}

/* `data_id` is the message's E2EDataId in the DBC: its CAN ID, unless it has forces at another force_scale. */
static void receive(struct inbox *inbox, uint16_t data_id, const uint8_t *data, int length, uint64_t now_us)
{
    if (length != 8)
        return;
    uint8_t crc = crc_step(crc_step(0, data_id & 0xFF), (uint8_t)(data_id >> 8));
    for (int i = 1; i < 8; i++)
        crc = crc_step(crc, data[i]);
    uint8_t counter = data[1] & 0x0F, status = data[1] >> 4 & 0x07;
    if (crc != data[0] || counter >= COUNTER_CYCLE)
        return;

    if (last_frame_us && now_us - last_frame_us > TIMEOUT_US)
        backlog_ends_us = now_us + BACKLOG_US;
    last_frame_us = now_us;

    int step = inbox->heard ? (counter + COUNTER_CYCLE - inbox->counter) % COUNTER_CYCLE : 1;
    inbox->heard = true;
    inbox->counter = counter;
    if (status != SIDESLIPD_MOTION_STATUS_OK_CHOICE && status != SIDESLIPD_MOTION_STATUS_DEGRADED_CHOICE) {
        /* One frame withdraws every estimate, whatever its counter. */
        rollover_inbox.accepted = motion_inbox.accepted = false;
    } else if (step >= 1 && step <= MAX_COUNTER_STEP && now_us >= backlog_ends_us) {
        inbox->accepted = true;
        inbox->time_us = now_us;
        for (int i = 0; i < 8; i++)
            inbox->data[i] = data[i];
    }
}

static bool usable(const struct inbox *inbox, uint64_t now_us)
{
    return inbox->accepted && now_us - inbox->time_us <= TIMEOUT_US;
}

static void control(uint64_t now_us)
{
    struct sideslipd_motion_t motion;
    struct sideslipd_rollover_t rollover;
    sideslipd_motion_unpack(&motion, motion_inbox.data, 8);
    sideslipd_rollover_unpack(&rollover, rollover_inbox.data, 8);

    /* A not-available code lies outside its signal's range. */
    printf("%.2f", now_us / 1e6);
    if (usable(&motion_inbox, now_us) && sideslipd_motion_sideslip_is_in_range(motion.sideslip))
        printf(" sideslip %.5f", sideslipd_motion_sideslip_decode(motion.sideslip));
    if (usable(&rollover_inbox, now_us) && sideslipd_rollover_ltr_is_in_range(rollover.ltr))
        printf(" ltr %.4f", sideslipd_rollover_ltr_decode(rollover.ltr));
    if (usable(&rollover_inbox, now_us) && sideslipd_rollover_rollover_level_is_in_range(rollover.rollover_level))
        printf(" level %d", rollover.rollover_level);
    printf("\n");
}

int main(void)
{
    char line[256], hex[19];
    uint64_t next_control_us = 0;
    while (fgets(line, sizeof line, stdin)) {
        unsigned long long seconds, micros;
        unsigned id;
        if (sscanf(line, "(%llu.%llu) %*s %3x#%18s", &seconds, &micros, &id, hex) != 4)
            continue;
        uint8_t data[9];
        int length = 0;
        for (const char *pair = hex; pair[0] && pair[1] && sscanf(pair, "%2hhx", &data[length]) == 1; pair += 2)
            length++;

        uint64_t now_us = seconds * 1000000 + micros;
        if (!next_control_us)
            next_control_us = now_us;
        for (; next_control_us < now_us; next_control_us += CONTROL_PERIOD_US)
            control(next_control_us);
        if (id == SIDESLIPD_ROLLOVER_FRAME_ID)
            receive(&rollover_inbox, id, data, length, now_us);
        if (id == SIDESLIPD_MOTION_FRAME_ID)
            receive(&motion_inbox, id, data, length, now_us);
    }
    return 0;
}

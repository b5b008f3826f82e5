// SPDX-License-Identifier: Apache-2.0

// A host written against cellproof.h alone. Usage: abi_test KEY-DIRECTORY PORT-A PORT-B
#define _POSIX_C_SOURCE 200809L

#include "cellproof.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))
#define MAX_KEPT 16

// A message with copies of its bytes, as the library only lends them.
struct kept
{
    cellproof_message message;
    uint8_t data[512], container[512];
    char name[64], text[1024];
};

struct log
{
    int count;
    struct kept items[MAX_KEPT];
};

static char settings_file[4096];
static struct log last;

static void fail(const char *condition, int line)
{
    fprintf(stderr, "abi_test.c:%d: failed: %s\n", line, condition);
    for (int i = 0; i < last.count; i++)
        fprintf(stderr, "  kind %u %s %s\n", last.items[i].message.kind, last.items[i].name, last.items[i].text);
    exit(1);
}

static cellproof_bytes text(const char *string)
{
    return (cellproof_bytes){(const uint8_t *)string, strlen(string)};
}

static cellproof_bytes copy(void *to, size_t room, cellproof_bytes from)
{
    CHECK(from.size < room);
    memset(to, 0, room);
    if (from.size > 0)
        memcpy(to, from.data, from.size);
    return (cellproof_bytes){to, from.size};
}

static int equal(cellproof_bytes a, cellproof_bytes b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static void keep(void *context, const cellproof_message *message)
{
    struct log *log = context;
    CHECK(log->count < MAX_KEPT && message->size == sizeof *message);
    struct kept *kept = &log->items[log->count++];
    kept->message = *message;
    kept->message.data = copy(kept->data, sizeof kept->data, message->data);
    kept->message.container = copy(kept->container, sizeof kept->container, message->container);
    kept->message.name = copy(kept->name, sizeof kept->name, message->name);
    kept->message.text = copy(kept->text, sizeof kept->text, message->text);
}

static struct log *fresh(void)
{
    last.count = 0;
    return &last;
}

static int failed_with(int result, const char *cause)
{
    return result == -1 && last.count == 1 && strcmp(last.items[0].name, "error") == 0 &&
           strstr(last.items[0].text, cause);
}

// Raises an event that must succeed, and returns its last action.
static const cellproof_message *raise_event(cellproof_node node, cellproof_message event)
{
    event.size = sizeof event;
    CHECK(cellproof_handle(node, &event, keep, fresh()) == 0);
    return last.count > 0 ? &last.items[last.count - 1].message : NULL;
}

static cellproof_cell cell_of(uint32_t gnb)
{
    return (cellproof_cell){.nci = gnb << 4, .arfcn = 632628, .pci = gnb, .plmn = {0x02, 0xf8, 0x39}};
}

static cellproof_config config_of(enum cellproof_role role, const char *settings)
{
    return (cellproof_config){
        sizeof(cellproof_config), role, text(settings), text(settings_file), cell_of(1), 32, 0, 0, 0};
}

static int try_open(cellproof_config config, cellproof_node *node)
{
    return cellproof_open(&config, node, keep, fresh());
}

static void test_bad_settings_name_their_cause(void)
{
    cellproof_node node;
    CHECK(failed_with(try_open(config_of(7, ""), &node), "role 7"));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_UE, ""), &node), "cellproof.trust: is missing"));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_UE, "trust: nope"), &node), "nope"));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_UE, "trsut: x"), &node), "unknown key \"trsut\""));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_UE, "baron: {mechanism: 3}"), &node), "baron.mechanism"));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_GNB, "credential: gnb-2-32.yaml"), &node), "this is gNB"));
    CHECK(failed_with(try_open(config_of(CELLPROOF_ROLE_GNB, "class: n78"), &node), "not in sib1.validity"));
    CHECK(failed_with(cellproof_open(NULL, &node, keep, fresh()), "needs a config"));
}

static void test_misuse_is_an_error_and_not_a_crash(void)
{
    cellproof_node ue;
    CHECK(try_open(config_of(CELLPROOF_ROLE_UE, "trust: trust.yaml"), &ue) == 0);
    cellproof_message event = {.size = 8, .kind = CELLPROOF_STATUS};
    CHECK(failed_with(cellproof_handle(ue, &event, keep, fresh()), "size"));
    CHECK(failed_with(cellproof_handle(ue, NULL, keep, fresh()), "size"));
    event.size = sizeof event;
    CHECK(cellproof_handle(ue, &event, NULL, NULL) == -1);
    event.data.size = 5;
    CHECK(failed_with(cellproof_handle(ue, &event, keep, fresh()), "null pointer"));
    CHECK(raise_event(ue, (cellproof_message){.kind = 9999}) == NULL);

    // A newer host's message is longer.
    struct
    {
        cellproof_message known;
        char more[64];
    } longer = {.known = {.size = sizeof longer, .kind = CELLPROOF_STATUS}};
    CHECK(cellproof_handle(ue, &longer.known, keep, fresh()) == 0 && strstr(last.items[0].text, "state: idle"));

    cellproof_close(ue);
    cellproof_close(ue);
    CHECK(failed_with(cellproof_handle(ue, &longer.known, keep, fresh()), "not open"));

    // An older host's config is shorter.
    cellproof_config shorter = config_of(CELLPROOF_ROLE_UE, "trust: trust.yaml");
    shorter.size = offsetof(cellproof_config, inactivity_ms);
    CHECK(try_open(shorter, &ue) == 0);
    cellproof_close(ue);
    shorter.size--;
    CHECK(failed_with(try_open(shorter, &ue), "needs a config"));
}

// Sends each RRC message from inside the callback that asks for it, as a host does.
static void send_at_once(void *node, const cellproof_message *action)
{
    if (action->kind == CELLPROOF_RRC_SETUP_COMPLETE)
        raise_event(*(cellproof_node *)node, (cellproof_message){.kind = CELLPROOF_SEND, .data = action->data});
}

static void test_ue(const char *settings, int takes_unsigned_cell)
{
    cellproof_node ue;
    CHECK(try_open(config_of(CELLPROOF_ROLE_UE, settings), &ue) == 0);
    raise_event(ue, (cellproof_message){.kind = CELLPROOF_SIGNAL, .peer = 1ull << 40, .power = -70});
    raise_event(ue, (cellproof_message){.kind = CELLPROOF_SIB1, .peer = 1ull << 40, .cell = cell_of(2)});
    CHECK(strcmp(last.items[0].name, "sib1-rejected") == 0);

    const cellproof_message *best = raise_event(ue, (cellproof_message){.kind = CELLPROOF_SURVEY});
    CHECK((best != NULL) == takes_unsigned_cell);
    if (best)
    {
        CHECK(best->peer == 1ull << 40 && best->power == -70 && best->cell.nci == 0x20 && best->cell.pci == 2 &&
              best->cell.arfcn == 632628 && best->cell.plmn[2] == 0x39);
        cellproof_message setup = {sizeof setup, CELLPROOF_CONNECTED, .peer = best->peer, .data = text("NAS")};
        CHECK(cellproof_handle(ue, &setup, send_at_once, &ue) == 0);
        CHECK(last.items[0].message.kind == CELLPROOF_TRANSMIT && equal(last.items[0].message.data, text("NAS")));
    }
    cellproof_close(ue);
}

static void test_container_goes_into_ngap_and_comes_out(void)
{
    // An Error Indication with no IE.
    static const uint8_t pdu[] = {0x00, 0x09, 0x40, 0x03, 0x00, 0x00, 0x00};
    cellproof_message plain = {sizeof plain, .data = {pdu, sizeof pdu}, .container = text("ours")};
    struct log added = {0};
    CHECK(cellproof_ngap_add(&plain, keep, &added) == 0 && added.items[0].message.data.size > sizeof pdu);
    CHECK(cellproof_ngap_lift(&added.items[0].message, keep, fresh()) == 0);
    const cellproof_message *lifted = &last.items[0].message;
    CHECK(lifted->kind == 0 && equal(lifted->data, plain.data) && equal(lifted->container, plain.container));

    plain.kind = CELLPROOF_NG_PRIVATE;
    CHECK(cellproof_ngap_add(&plain, keep, &added) == 0);
    CHECK(cellproof_ngap_lift(&added.items[1].message, keep, fresh()) == 0);
    CHECK(lifted->kind == CELLPROOF_NG_PRIVATE && equal(lifted->container, plain.container));

    plain.kind = 0;
    plain.data.size = 2;
    CHECK(cellproof_ngap_add(&plain, keep, fresh()) == -1);
}

// What one gNB's Xn link has heard.
struct inbox
{
    struct log up, messages;
};

static pthread_mutex_t inbox_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t inbox_changed = PTHREAD_COND_INITIALIZER;

static void on_link(void *context, const cellproof_message *message)
{
    struct inbox *inbox = context;
    pthread_mutex_lock(&inbox_mutex);
    if (message->kind == CELLPROOF_XN)
        keep(&inbox->messages, message);
    else if (equal(message->name, text("xn-up")))
        keep(&inbox->up, message);
    pthread_cond_broadcast(&inbox_changed);
    pthread_mutex_unlock(&inbox_mutex);
}

static const cellproof_message *await(struct log *log)
{
    struct timespec deadline = {.tv_sec = time(NULL) + 20};
    pthread_mutex_lock(&inbox_mutex);
    while (log->count == 0)
        CHECK(pthread_cond_timedwait(&inbox_changed, &inbox_mutex, &deadline) == 0);
    pthread_mutex_unlock(&inbox_mutex);
    return &log->items[0].message;
}

static cellproof_node open_linked(int id, const char *port, int other, const char *other_port, struct inbox *inbox)
{
    char settings[512];
    snprintf(settings, sizeof settings,
             "credential: gnb-%d-32.yaml\nenrolment: enrolment.yaml\nxnListen: 127.0.0.1:%s\n"
             "neighbours: [{nci: 0x%d0, xn: '127.0.0.1:%s'}]",
             id, port, other, other_port);
    cellproof_config config = config_of(CELLPROOF_ROLE_GNB, settings);
    config.cell = cell_of(id);
    cellproof_node gnb;
    CHECK(failed_with(try_open(config, &gnb), "on_link"));
    config.on_link = on_link;
    config.link_context = inbox;
    CHECK(try_open(config, &gnb) == 0);
    return gnb;
}

static void test_xn_handover_request_reaches_the_neighbour(const char *port_a, const char *port_b)
{
    static struct inbox at_source, at_target;
    cellproof_node source = open_linked(1, port_a, 2, port_b, &at_source);
    cellproof_node target = open_linked(2, port_b, 1, port_a, &at_target);
    await(&at_source.up);

    struct log offer = {0};
    keep(&offer, raise_event(source, (cellproof_message){.kind = CELLPROOF_N2_UP}));
    raise_event(source, (cellproof_message){.kind = CELLPROOF_NG_SETUP_RESPONSE});
    cellproof_message event = {.ue = 5, .cell = cell_of(1), .key = {1}, .container = offer.items[0].message.container};
    event.kind = CELLPROOF_RRC_SETUP_COMPLETE;
    CHECK(raise_event(source, event)->kind == CELLPROOF_NG_INITIAL_UE);
    event.kind = CELLPROOF_NG_CONTEXT_SETUP;
    CHECK(raise_event(source, event)->kind == CELLPROOF_RRC_SECURITY_MODE_COMMAND);
    raise_event(source, (cellproof_message){.kind = CELLPROOF_RRC_SECURITY_MODE_COMPLETE, .ue = 5});

    const cellproof_message *frame =
        raise_event(source, (cellproof_message){.kind = CELLPROOF_SEND, .ue = 5, .bearer = 3, .data = text("secret")});
    CHECK(frame->kind == CELLPROOF_TRANSMIT && frame->ue == 5 && frame->bearer == 3 && frame->data.data[0] >= 0xF0);

    raise_event(
        source,
        (cellproof_message){
            .kind = CELLPROOF_START_XN_HANDOVER, .ue = 5, .peer = 2, .cell = cell_of(2), .data = text("context")});
    const cellproof_message *heard = await(&at_target.messages);
    CHECK(heard->peer == 1);
    const cellproof_message *admit = raise_event(target, *heard);
    CHECK(admit->kind == CELLPROOF_ADMIT && admit->ue >= CELLPROOF_FIRST_ADMITTED_UE);
    CHECK(equal(admit->data, text("context")));

    cellproof_close(source);
    cellproof_close(target);
}

int main(int argc, char **argv)
{
    CHECK(argc == 4);
    CHECK(cellproof_abi_version() == CELLPROOF_ABI_VERSION);
    snprintf(settings_file, sizeof settings_file, "%s/host.yaml", argv[1]);

    test_bad_settings_name_their_cause();
    test_misuse_is_an_error_and_not_a_crash();
    test_ue("trust: trust.yaml\nsib1: {policy: prefer}", 1);
    test_ue("trust: trust.yaml\nsib1: {policy: require}", 0);
    test_container_goes_into_ngap_and_comes_out();
    test_xn_handover_request_reaches_the_neighbour(argv[2], argv[3]);
    return 0;
}

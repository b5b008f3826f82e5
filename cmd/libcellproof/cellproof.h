/* SPDX-License-Identifier: Apache-2.0
 *
 * The C ABI of libcellproof.so: Cellproof's gNB and UE state machines for a host
 * that owns the radio, the sockets and the ASN.1. docs/c-abi.md is the manual.
 *
 * Within one ABI version, functions and numbers never change, and a struct with
 * a size field grows only at its end.
 */
#ifndef CELLPROOF_H
#define CELLPROOF_H

#include <stddef.h>
#include <stdint.h>

#define CELLPROOF_ABI_VERSION 1

/* The bearer of DCCH messages. Bearers 1 to CELLPROOF_MAX_BEARER are PDU sessions. */
#define CELLPROOF_SIGNALLING 0
#define CELLPROOF_MAX_BEARER 15

/* A gNB's own UE numbers stay above zero and below this. */
#define CELLPROOF_FIRST_ADMITTED_UE 0x40000000

/* What a message is. protocol/prim/kind.go says what each kind means, and which fields it uses. */
enum cellproof_kind
{
    CELLPROOF_TICK = 1,
    CELLPROOF_SEND = 2,
    CELLPROOF_TRANSMIT = 3,
    CELLPROOF_RECEIVE = 4,
    CELLPROOF_DELIVER = 5,
    CELLPROOF_LINK_LOST = 6,
    CELLPROOF_NOTICE = 7,
    CELLPROOF_STATUS = 8,
    CELLPROOF_SIB1 = 9,
    CELLPROOF_OTHER_SI = 10,

    CELLPROOF_RRC_SETUP_COMPLETE = 32,
    CELLPROOF_RRC_INFORMATION = 33,
    CELLPROOF_RRC_SECURITY_MODE_COMMAND = 34,
    CELLPROOF_RRC_SECURITY_MODE_COMPLETE = 35,
    CELLPROOF_RRC_MEASUREMENT_REPORT = 36,
    CELLPROOF_RRC_RECONFIGURATION = 37,
    CELLPROOF_RRC_RECONFIGURATION_COMPLETE = 38,
    CELLPROOF_RRC_RELEASE = 39,

    CELLPROOF_N2_UP = 64,
    CELLPROOF_N2_DOWN = 65,
    CELLPROOF_NG_SETUP_REQUEST = 66,
    CELLPROOF_NG_SETUP_RESPONSE = 67,
    CELLPROOF_NG_PRIVATE = 68,
    CELLPROOF_NG_INITIAL_UE = 69,
    CELLPROOF_NG_UPLINK_NAS = 70,
    CELLPROOF_NG_DOWNLINK_NAS = 71,
    CELLPROOF_NG_CONTEXT_SETUP = 72,
    CELLPROOF_NG_CONTEXT_SETUP_RESPONSE = 73,
    CELLPROOF_NG_HANDOVER_REQUIRED = 74,
    CELLPROOF_NG_HANDOVER_COMMAND = 75,
    CELLPROOF_NG_HANDOVER_PREPARATION_FAILURE = 76,
    CELLPROOF_NG_HANDOVER_CANCEL = 77,
    CELLPROOF_NG_HANDOVER_CANCEL_ACK = 78,
    CELLPROOF_NG_HANDOVER_REQUEST = 79,
    CELLPROOF_NG_HANDOVER_REQUEST_ACK = 80,
    CELLPROOF_NG_HANDOVER_FAILURE = 81,
    CELLPROOF_NG_HANDOVER_NOTIFY = 82,
    CELLPROOF_NG_PATH_SWITCH = 83,
    CELLPROOF_NG_PATH_SWITCH_ACK = 84,
    CELLPROOF_NG_PATH_SWITCH_FAILURE = 85,
    CELLPROOF_NG_RELEASE_REQUEST = 86,
    CELLPROOF_NG_RELEASE_COMMAND = 87,
    CELLPROOF_NG_STATUS_TRANSFER = 88,

    CELLPROOF_START_N2_HANDOVER = 128,
    CELLPROOF_START_XN_HANDOVER = 129,
    CELLPROOF_XN = 130,
    CELLPROOF_ADMIT = 131,
    CELLPROOF_ADMITTED = 132,
    CELLPROOF_REFUSED = 133,
    CELLPROOF_FORGET = 134,
    CELLPROOF_RELEASE = 135,
    CELLPROOF_FORWARDING_TUNNEL = 136,
    CELLPROOF_FORWARD = 137,
    CELLPROOF_FORWARD_END = 138,
    CELLPROOF_END_MARKER = 139,

    CELLPROOF_SIGNAL = 160,
    CELLPROOF_SIGNAL_LOST = 161,
    CELLPROOF_SURVEY = 162,
    CELLPROOF_CANDIDATE = 163,
    CELLPROOF_CONNECTED = 164,
    CELLPROOF_MEASURE = 165,
    CELLPROOF_NAS_UPLINK = 166,
    CELLPROOF_NAS_DOWNLINK = 167,
    CELLPROOF_NAS_KEYS = 168,
    CELLPROOF_NAS_RESET = 169,
    CELLPROOF_AKA_CHALLENGE = 170,
    CELLPROOF_ACCESS = 171,
    CELLPROOF_RETURN = 172,
    CELLPROOF_DISCONNECT = 173,
    CELLPROOF_RESUME = 174,
    CELLPROOF_REAUTHENTICATE = 175,
    CELLPROOF_REGISTER = 176,
    CELLPROOF_TRUST_CHANGED = 177,
    CELLPROOF_SOURCE_KEPT = 178,
};

/* Borrowed bytes, valid until the call that they were passed to returns. Text is UTF-8 without a final NUL. */
typedef struct cellproof_bytes
{
    const uint8_t *data;
    size_t size;
} cellproof_bytes;

typedef struct cellproof_cell
{
    uint64_t nci;
    uint32_t arfcn;
    uint16_t pci;
    uint8_t plmn[3]; /* as in NAS (TS 24.501, 9.11.3.4) */
} cellproof_cell;

/* An event for a node, or an action for its host. */
typedef struct cellproof_message
{
    uint32_t size; /* sizeof(cellproof_message), as its writer knows it */
    uint32_t kind;
    uint32_t ue;
    int32_t power;
    uint64_t peer;
    cellproof_cell cell;
    uint8_t bearer;
    uint8_t ncc;
    uint8_t key[32];
    cellproof_bytes data;
    cellproof_bytes container;
    cellproof_bytes name;
    cellproof_bytes text;
} cellproof_message;

/* A callback must return normally: no longjmp, no C++ exception. */
typedef void (*cellproof_callback)(void *context, const cellproof_message *message);

enum cellproof_role
{
    CELLPROOF_ROLE_GNB = 1,
    CELLPROOF_ROLE_UE = 2,
};

typedef struct cellproof_config
{
    uint32_t size; /* sizeof(cellproof_config) */
    uint32_t role;
    cellproof_bytes settings; /* the node's YAML section */
    cellproof_bytes file;     /* the file that it came from, for errors and relative paths */

    /* The rest is for a gNB. */
    cellproof_cell cell;
    uint32_t gnb_id_bits;
    /* Called on the library's threads with what its Xn link hears. The host passes
     * each message to cellproof_handle from its own thread, or drops it if overloaded. */
    cellproof_callback on_link;
    void *link_context;
    /* A UE that has had no user packet and no NAS message for this long is sent to idle. 0 is never. */
    uint32_t inactivity_ms;
} cellproof_config;

/* An open gNB or UE. Never zero. */
typedef uint64_t cellproof_node;

#ifdef __cplusplus
extern "C"
{
#endif

    /* Returns the library's CELLPROOF_ABI_VERSION. Call nothing else unless it is yours. */
    uint32_t cellproof_abi_version(void);

    /* Each function with a callback calls it on the caller's thread before it returns.
     * It returns 0, or -1 after a CELLPROOF_NOTICE named "error" with the cause in text. */

    /* Opens a node and stores it in *node. */
    int cellproof_open(const cellproof_config *config, cellproof_node *node, cellproof_callback callback,
                       void *context);

    /* Gives the node an event and calls back with each action, in order. No lock is held
     * meanwhile, so the callback may raise further events. */
    int cellproof_handle(cellproof_node node, const cellproof_message *event, cellproof_callback callback,
                         void *context);

    /* Closes a node. Once it returns, on_link is not called again; do not call it from there. */
    void cellproof_close(cellproof_node node);

    /* Calls back with the NGAP PDU in data, to which container is added.
     * For the kind CELLPROOF_NG_PRIVATE it makes a Private Message instead. */
    int cellproof_ngap_add(const cellproof_message *message, cellproof_callback callback, void *context);

    /* Calls back with the NGAP PDU in data split into the standard PDU and its container, if any.
     * The kind is CELLPROOF_NG_PRIVATE for a Private Message, and otherwise 0. */
    int cellproof_ngap_lift(const cellproof_message *message, cellproof_callback callback, void *context);

#ifdef __cplusplus
}
#endif

#endif

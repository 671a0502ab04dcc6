/* Prints the channels that may be used, twice a second, with nothing but libzmq. A second line
 * has the range_sigma, in metres, of each channel that has one, whatever its state.
 *
 *     cc -o consumer samples/consumer.c -lzmq
 *     ./consumer [ENDPOINT [RECEIVER]]
 *
 * It relies on the daemon's compact JSON to stay short. Use a JSON library in real work.
 */
#define _GNU_SOURCE
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <zmq.h>

#define MAX_CHANNELS 512
#define MAX_TEXT 1024
#define PAUSE 0.25 /* seconds away from the socket after which its queue is not trusted */
#define RETRY 2.5  /* seconds without a fresh event after which to connect again */
#define DRIFT 1e-3 /* how much faster our clock may run than the daemon's */

static struct verdict {
    char channel[MAX_TEXT];
    int is_ok;
    double range_sigma; /* NAN when it is not known */
} verdicts[MAX_CHANNELS];
static int verdict_count;
static char run[MAX_TEXT];
static double expires, offset, measured, retry_at;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_BOOTTIME, &time); /* runs on through a suspend */
    return time.tv_sec + time.tv_nsec / 1e9;
}

/* Copies the JSON string at `text`, escapes and all. Returns what follows it, or NULL. */
static const char *read_string(const char *text, char *out) {
    if (!text || *text++ != '"') return NULL;
    for (int n = 0; *text && n < MAX_TEXT - 2; out[n++] = *text++) {
        if (*text == '"') {
            out[n] = '\0';
            return text + 1;
        }
        if (*text == '\\' && text[1]) out[n++] = *text++;
    }
    return NULL;
}

/* Skips JSON up to the next comma or closing brace of this level. */
static const char *skip_value(const char *text) {
    char scratch[MAX_TEXT];
    for (int depth = 0; text && *text;) {
        if (*text == '"') {
            text = read_string(text, scratch);
            continue;
        }
        if (depth == 0 && (*text == ',' || *text == '}')) return text;
        depth += (*text == '{' || *text == '[') - (*text == '}' || *text == ']');
        text++;
    }
    return NULL;
}

/* Reads the key that follows an object's opening brace or a comma. Returns its value, or NULL. */
static const char *next_member(const char *text, char *key) {
    if (!text || (*text != '{' && *text != ',')) return NULL;
    text = read_string(text + 1, key);
    return text && *text == ':' ? text + 1 : NULL;
}

static const char *member(const char *object, const char *wanted) {
    char key[MAX_TEXT];
    const char *value = next_member(object, key);
    while (value && strcmp(key, wanted) != 0) value = next_member(skip_value(value), key);
    return value;
}

static double number(const char *object, const char *key) {
    const char *value = member(object, key);
    return value ? strtod(value, NULL) : NAN;
}

static void set_verdict(const char *channel, const char *object) {
    char state[MAX_TEXT];
    int n = 0;
    while (n < verdict_count && strcmp(verdicts[n].channel, channel) != 0) n++;
    if (n == MAX_CHANNELS) return;
    if (n == verdict_count) strcpy(verdicts[verdict_count++].channel, channel);
    verdicts[n].is_ok = read_string(member(object, "state"), state) && strcmp(state, "ok") == 0;
    verdicts[n].range_sigma = number(object, "range_sigma");
}

static void print_verdicts(void) {
    int valid = now() < expires ? verdict_count : 0, sigmas = 0;
    printf("use:");
    for (int n = 0; n < valid; n++)
        if (verdicts[n].is_ok) printf(" %s", verdicts[n].channel);
    for (int n = 0; n < valid; n++) {
        if (isnan(verdicts[n].range_sigma)) continue;
        if (sigmas++ == 0) printf("\nrange_sigma:");
        printf(" %s=%.2f", verdicts[n].channel, verdicts[n].range_sigma);
    }
    printf("\n");
    fflush(stdout);
}

static void take(const char *event, double arrived) {
    char kind[MAX_TEXT], text[MAX_TEXT];
    double uptime = number(event, "uptime");
    if (number(event, "v") != 1 || isnan(uptime) || !read_string(member(event, "class"), kind) ||
        !read_string(member(event, "run"), text))
        return;
    if (strcmp(text, run) != 0) { /* a new daemon: what the old one said is void */
        strcpy(run, text);
        verdict_count = 0;
        offset = INFINITY;
    }
    /* Date the event by the daemon's clock, set against ours by the quickest event so far. */
    offset += DRIFT * (arrived - measured);
    measured = arrived;
    if (arrived - uptime < offset) offset = arrived - uptime;
    retry_at = uptime + offset + RETRY;

    if (strcmp(kind, "status") == 0) {
        verdict_count = 0;
        expires = uptime + offset + number(event, "valid_for");
        const char *value = next_member(member(event, "channels"), text);
        for (; value; value = next_member(skip_value(value), text)) set_verdict(text, value);
    } else if (strcmp(kind, "alarm") == 0 && read_string(member(event, "channel"), text)) {
        set_verdict(text, event);
    }
}

static void *subscribe(void *context, const char *endpoint, const char *receiver) {
    const char *formats[] = {"status/%s/", "alarm/%s/", "heartbeat/"};
    void *socket = zmq_socket(context, ZMQ_SUB);
    int linger = 0, timeout = 50;
    zmq_setsockopt(socket, ZMQ_LINGER, &linger, sizeof linger);
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &timeout, sizeof timeout);
    for (int n = 0; n < 3; n++) {
        char topic[MAX_TEXT];
        snprintf(topic, sizeof topic, formats[n], receiver);
        zmq_setsockopt(socket, ZMQ_SUBSCRIBE, topic, strlen(topic));
    }
    if (zmq_connect(socket, endpoint) != 0) {
        fprintf(stderr, "%s: %s\n", endpoint, zmq_strerror(zmq_errno()));
        exit(2);
    }
    run[0] = '\0';
    verdict_count = 0;
    retry_at = now() + RETRY;
    return socket;
}

int main(int count, char **arguments) {
    const char *endpoint = count > 1 ? arguments[1] : "tcp://127.0.0.1:5556";
    const char *receiver = count > 2 ? arguments[2] : "default";
    void *context = zmq_ctx_new(), *socket = subscribe(context, endpoint, receiver);
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    for (double last = now(), epoch = last;;) {
        int size = zmq_msg_recv(&frame, socket, 0);
        double time = now();
        if (time - last > PAUSE || time > retry_at) {
            /* A new socket has no backlog, and its subscription brings a status at once. */
            zmq_close(socket);
            socket = subscribe(context, endpoint, receiver);
        } else if (size > 0 && !zmq_msg_more(&frame)) {
            char *event = strndup(zmq_msg_data(&frame), size);
            if (event) take(event, time);
            free(event);
        }
        last = time;
        if (time >= epoch) {
            epoch = time + 0.5;
            print_verdicts();
        }
    }
}

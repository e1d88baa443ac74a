// One TLS 1.2 connection at a time, between two buffers, and the sessions of earlier ones. TlsEngine in
// protocol/net/tls-engine.ts has the rules. One task at a time may call these.
#ifndef PERIGEE_TLS_CLIENT_H
#define PERIGEE_TLS_CLIENT_H

#include "tls-trust.h"

// TlsEnding in drivers/native/natives.ts.
enum { TLS_ENDED_CLOSED = -1, TLS_ENDED_BROKEN = -2 };

// These two are quick. They keep copies.
void tls_prepare(const char *host, const char *pins, const char *authorities);
void tls_receive(const uint8_t *bytes, size_t length);

// Takes up to two seconds.
TlsProgress tls_shake_hands(void);

void tls_encrypt(const uint8_t *bytes, size_t length);
size_t tls_take_output(uint8_t *into, size_t room);
// Returns the length, or how the connection has ended.
int tls_decrypt(uint8_t *into, size_t room);
Validity tls_validity(void);
int tls_error_code(void);
// Returns the length of the goodbye.
size_t tls_end(uint8_t *into, size_t room);
void tls_forget_sessions(void);

#endif

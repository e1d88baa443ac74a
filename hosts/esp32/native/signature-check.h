#ifndef PERIGEE_SIGNATURE_CHECK_H
#define PERIGEE_SIGNATURE_CHECK_H

#include "arguments.h"

// ECDSA on P-256 with SHA-256. From any task.
bool is_signed_by(Bytes key, Bytes data, Bytes signature);

#endif

// How XS is configured inside the Node addon.
#ifndef PERIGEE_XS_PLATFORM_H
#define PERIGEE_XS_PLATFORM_H

#include <arpa/inet.h>
#include <ctype.h>
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#undef mxMacOSX
#define mxMacOSX 1
#else
#undef mxLinux
#define mxLinux 1
#endif

#define mxParse 1
#define mxRun 1
#define mxMetering 1
#define mxBoundsCheck 1
#define mxNoConsole 1
// XS 13.3's collector reads a sparse array's spare room as items.
#define mxNoArrayOverallocation 1
#define mxUseGCCAtomics 1
#define mxUsePOSIXThreads 1

#define mxUseDefaultBuildKeys 1
#define mxUseDefaultChunkAllocation 1
#define mxUseDefaultMachinePlatform 1
#define mxUseDefaultParseScript 1
#define mxUseDefaultSharedChunks 1
#define mxUseDefaultSlotAllocation 1

#define mxMachinePlatform                                                                                    \
  int abortStatus;                                                                                           \
  int hasPromiseJobs;                                                                                        \
  void *waiterCondition;                                                                                     \
  void *waiterData;                                                                                          \
  void *waiterLink;

#endif

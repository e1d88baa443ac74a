// One preallocated file on the SD card. FatFs creates it and maps its clusters; after that, transfers go
// straight to its sectors, and never touch the FAT or the directory. Only the file task calls these.
#ifndef PERIGEE_FAT_FILE_H
#define PERIGEE_FAT_FILE_H

#include <stdint.h>

// SD_FAILURES in drivers/native/natives.ts.
typedef enum {
  SD_DONE = -1,
  SD_MISSING,
  SD_UNFORMATTED,
  SD_EXFAT,
  SD_FULL,
  SD_DAMAGED,
  SD_READ_FAILED,
  SD_WRITE_FAILED,
  SD_PULLED,
  SD_GPT,
} SdOutcome;

// The card must have been started.
SdOutcome fat_file_open(const char *name, uint32_t sectors_if_new, uint32_t card_sectors);
void fat_file_forget(void);
// Zero while none is open.
uint32_t fat_file_sectors(void);
// The card's sector that holds this one of the file's.
uint32_t fat_file_locate(uint32_t sector);

#endif

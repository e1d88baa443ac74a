// The part of FatFs's interface that hosts/esp32 uses. What is behind it, in one-file-volume.c, is not FAT.
#ifndef STAND_IN_FATFS_H
#define STAND_IN_FATFS_H

#include <stdint.h>

typedef uint8_t DSTATUS;
typedef uint16_t WORD;
typedef uint32_t DWORD, FSIZE_t;
typedef unsigned UINT;
typedef enum { RES_OK, RES_ERROR, RES_PARERR } DRESULT;
typedef enum { FR_OK, FR_DISK_ERR, FR_INT_ERR, FR_NO_FILE, FR_DENIED, FR_NO_FILESYSTEM } FRESULT;
enum { GET_SECTOR_SIZE, FA_READ = 1, FA_WRITE = 2, FA_OPEN_ALWAYS = 4 };

typedef struct {
  WORD csize;
  DWORD database;
} FATFS;

typedef struct {
  FSIZE_t size, position;
  DWORD clust;
  uint8_t mode;
} FIL;

typedef struct {
  DSTATUS (*init)(unsigned char drive);
  DSTATUS (*status)(unsigned char drive);
  DRESULT (*read)(unsigned char drive, unsigned char *into, uint32_t first, unsigned count);
  DRESULT (*write)(unsigned char drive, const unsigned char *bytes, uint32_t first, unsigned count);
  DRESULT (*ioctl)(unsigned char drive, unsigned char command, void *answer);
} ff_diskio_impl_t;

void ff_diskio_register(uint8_t drive, const ff_diskio_impl_t *disk);
FRESULT f_mount(FATFS *volume, const char *path, uint8_t at_once);
FRESULT f_unmount(const char *path);
FRESULT f_getfree(const char *path, DWORD *clusters, FATFS **volume);
FRESULT f_open(FIL *file, const char *name, uint8_t mode);
FRESULT f_lseek(FIL *file, FSIZE_t position);
FRESULT f_truncate(FIL *file);
FRESULT f_write(FIL *file, const void *bytes, UINT length, UINT *written);
FRESULT f_close(FIL *file);
#define f_size(file) ((file)->size)

#endif

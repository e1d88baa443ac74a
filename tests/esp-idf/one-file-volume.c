// FatFs's calls, on a volume that is not FAT. It holds one file, whose size is in sector 1. The file lies in
// two pieces, so that fat-file.c has something to map.
#include "idf-fatfs.h"
#include "stand-in.h"

enum { SECTOR_BYTES = 512, CLUSTER_SECTORS = 32, CLUSTER_BYTES = CLUSTER_SECTORS * SECTOR_BYTES };
enum { DIRECTORY_SECTOR = 1, DATA_SECTOR = 4096, FIRST_CLUSTER = 2, GAP_CLUSTERS = 7, CLUSTERS = 4000 };

static const ff_diskio_impl_t *disk;
static FATFS *mounted;
static union {
  uint8_t bytes[SECTOR_BYTES];
  struct {
    char name[13];
    FSIZE_t size;
  };
} directory;

static DWORD cluster_holding(FSIZE_t byte) {
  return FIRST_CLUSTER + byte / CLUSTER_BYTES + (byte < CLUSTER_BYTES ? 0 : GAP_CLUSTERS);
}

void ff_diskio_register(uint8_t drive, const ff_diskio_impl_t *registered) { disk = registered; }

FRESULT f_mount(FATFS *volume, const char *path, uint8_t at_once) {
  uint8_t boot[SECTOR_BYTES];
  WORD sector_bytes = 0;
  if (disk->init(0) != 0 || disk->ioctl(0, GET_SECTOR_SIZE, &sector_bytes) != RES_OK) return FR_DISK_ERR;
  if (sector_bytes != SECTOR_BYTES || disk->read(0, boot, 0, 1) != RES_OK) return FR_DISK_ERR;
  // Any card will do whose first partition is marked as FAT.
  const bool is_fat = memchr("\x04\x06\x0B\x0C\x0E", boot[450], 5);
  if (boot[510] != 0x55 || boot[511] != 0xAA || !is_fat) return FR_NO_FILESYSTEM;
  *(mounted = volume) = (FATFS){CLUSTER_SECTORS, DATA_SECTOR};
  return disk->read(0, directory.bytes, DIRECTORY_SECTOR, 1) == RES_OK ? FR_OK : FR_DISK_ERR;
}

FRESULT f_unmount(const char *path) {
  mounted = NULL;
  return FR_OK;
}

FRESULT f_getfree(const char *path, DWORD *clusters, FATFS **volume) {
  *clusters = CLUSTERS - directory.size / CLUSTER_BYTES;
  *volume = mounted;
  return FR_OK;
}

FRESULT f_open(FIL *file, const char *name, uint8_t mode) {
  insist(mounted, "a file was opened with no volume");
  if (strncmp(directory.name, name, sizeof directory.name) != 0) {
    if (!(mode & FA_OPEN_ALWAYS)) return FR_NO_FILE;
    strncpy(directory.name, name, sizeof directory.name - 1);
    directory.size = 0;
  }
  *file = (FIL){.size = directory.size, .mode = mode};
  return FR_OK;
}

FRESULT f_lseek(FIL *file, FSIZE_t position) {
  const FSIZE_t limit = file->mode & FA_WRITE ? CLUSTERS * CLUSTER_BYTES : file->size;
  file->position = position < limit ? position : limit;
  if (file->position > file->size) file->size = file->position;
  if (file->position > 0) file->clust = cluster_holding(file->position - 1);
  return FR_OK;
}

FRESULT f_truncate(FIL *file) {
  file->size = file->position;
  return FR_OK;
}

FRESULT f_write(FIL *file, const void *bytes, UINT length, UINT *written) {
  insist(length == SECTOR_BYTES && file->position % SECTOR_BYTES == 0, "only whole sectors are modelled");
  const DWORD sector = DATA_SECTOR + (cluster_holding(file->position) - FIRST_CLUSTER) * CLUSTER_SECTORS +
                       file->position % CLUSTER_BYTES / SECTOR_BYTES;
  if (disk->write(0, bytes, sector, 1) != RES_OK) return FR_DISK_ERR;
  *written = length;
  return f_lseek(file, file->position + length);
}

FRESULT f_close(FIL *file) {
  directory.size = file->size;
  return disk->write(0, directory.bytes, DIRECTORY_SECTOR, 1) == RES_OK ? FR_OK : FR_DISK_ERR;
}

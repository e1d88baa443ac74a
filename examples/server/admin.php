<?php
// Manages the server's readers and cards from the command line.
if (PHP_SAPI !== 'cli') exit;
require_once __DIR__ . '/admin/cards.php';
require_once __DIR__ . '/admin/readers.php';
require_once __DIR__ . '/admin/reports.php';

const USAGE = <<<'TEXT'
Usage: php admin.php add MAC NAME                      add a reader, and print the line for its console
                     rename MAC NAME                   change its name
                     reader MAC NAME                   add or rename it, and print that line; it keeps its key
                     rekey MAC                         send it a new key, encrypted, with its next heartbeat
                     remove MAC                        refuse its requests from now on; its history stays
                     card UID HOLDER [EXPIRY [DATA]]   add or change a card; EXPIRY is "YYYY-MM-DD HH:MM:SS" or ""
                     import                            the same for each CSV line of standard input
                     revoke UID                        stop a card from opening doors
                     shift HOURS                       set the longest shift in attendance; it starts as 15
                     backup FILE                       copy the database to a new file while the server runs
                     readers | cards | taps | attendance | doors    print a table as CSV
TEXT;

const DATABASE_WAIT_SECONDS = 30;

/** The work that a command line asks for. Its input has all been read by the time that this returns. */
function workFor(string $command, array $values): callable {
    $count = count($values);
    $change = fn (callable $edit, mixed ...$input) => fn () => print transaction(fn () => $edit(...$input));
    return match (true) {
        $command === 'add' && $count === 2 => $change(addReader(...), macOf($values[0]), $values[1]),
        $command === 'rename' && $count === 2 => $change(renameReader(...), macOf($values[0]), $values[1]),
        $command === 'reader' && $count === 2 => $change(addOrRenameReader(...), macOf($values[0]), $values[1]),
        $command === 'rekey' && $count === 1 => $change(rekeyReader(...), macOf($values[0])),
        $command === 'remove' && $count === 1 => $change(removeReader(...), macOf($values[0])),
        $command === 'card' && $count >= 2 && $count <= 4 => $change(putCards(...), [cardOf(...$values)]),
        $command === 'import' && $count === 0 => $change(putCards(...), cardsIn(STDIN)),
        $command === 'revoke' && $count === 1 => $change(revokeCard(...), uidOf($values[0])),
        $command === 'shift' && $count === 1 => $change(setLongestShift(...), $values[0]),
        $command === 'backup' && $count === 1 => fn () => backUpTo($values[0]),
        isset(REPORTS[$command]) && $count === 0 => fn () => printReport($command),
        default => throw new Refusal(USAGE),
    };
}

function backUpTo(string $path): void {
    if ($path === '' || file_exists($path)) throw new Refusal(quoted($path) . ' is not the name of a new file');
    sql('VACUUM INTO ?', $path);
}

function warnOfOverfullList(): void {
    if (cardCount() <= MOST_CARDS) return;
    [$count, $most] = [number_format(cardCount()), number_format(MOST_CARDS)];
    fwrite(STDERR, "warning: there are $count cards, and a reader's list holds $most; no card opens offline until enough are revoked\n");
}

try {
    $work = workFor($argv[1] ?? '', array_slice($argv, 2));
    openDatabase(mayCreate: true, waitSeconds: DATABASE_WAIT_SECONDS);
    $work();
    warnOfOverfullList();
} catch (Throwable $error) {
    // The message alone, because a stack trace shows arguments, and those include keys.
    fwrite(STDERR, ($error instanceof PDOException ? 'the database cannot be used: ' : '') . $error->getMessage() . "\n");
    exit(1);
}

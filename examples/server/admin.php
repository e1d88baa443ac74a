<?php
// Manages the server's readers and cards from the command line.
if (PHP_SAPI !== 'cli') exit;
require __DIR__ . '/database.php';

const USAGE = <<<'TEXT'
Usage: php admin.php reader MAC NAME                   enrol a reader, and print the line for its console
                     rekey MAC                         send it a new key, encrypted, with its next heartbeat
                     card UID HOLDER [EXPIRY [DATA]]   add or change a card; EXPIRY is "YYYY-MM-DD HH:MM:SS" or ""
                     import                            the same for each CSV line of standard input
                     revoke UID
                     readers | cards | taps | attendance | doors    print a table as CSV
TEXT;

const REPORTS = [
    'readers' => 'SELECT mac, name, seen_at, health, next_key IS NOT NULL AS awaits_key FROM readers',
    'cards' => 'SELECT uid, holder, expires, data IS NOT NULL AS needs_data FROM cards WHERE NOT revoked',
    'taps' => 'SELECT at, mac, seq, uid, online, offline FROM taps ORDER BY at',
    'attendance' => 'SELECT * FROM attendance',
    'doors' => 'SELECT at, mac, event FROM door_events ORDER BY at, rowid',
];

function fail(string $message): never {
    fwrite(STDERR, "$message\n");
    exit(1);
}

function checked(string $text, string $pattern, string $what): string {
    return preg_match("/^($pattern)$/iD", trim($text)) ? strtoupper(trim($text)) : fail("\"$text\" is not $what");
}

function macOf(string $text): string {
    return checked($text, '([0-9a-f]{2}:){5}[0-9a-f]{2}', 'a MAC address such as 02:50:47:00:00:01');
}

function uidOf(string $text): string {
    return checked(str_replace(':', '', $text), '[0-9a-f]{8}|[0-9a-f]{14}|[0-9a-f]{20}', 'a UID of 4, 7 or 10 bytes in hex');
}

function expiryOf(string $text): string {
    $isReal = str_starts_with($text, '20') && date('Y-m-d H:i:s', (int) strtotime($text)) === $text;
    return $isReal ? $text : fail("\"$text\" is not a time such as 2030-12-31 18:00:00");
}

function newKey(): string {
    return strtoupper(bin2hex(random_bytes(32)));
}

function enrol(string $mac, string $name): void {
    sql('REPLACE INTO readers (mac, name, key) VALUES (?, ?, ?)', macOf($mac), $name, $key = newKey());
    sql('DELETE FROM nonces WHERE mac = ?', macOf($mac));
    echo "SKEY=$key\n";
}

function rekey(string $mac): void {
    // A key that has been sent may already be the reader's, so it is never replaced.
    $changed = sql('UPDATE readers SET next_key = coalesce(next_key, ?) WHERE mac = ?', newKey(), macOf($mac));
    if ($changed->rowCount() === 0) fail("there is no reader $mac");
}

function putCard(string $uid, string $holder, string $expiry = '', string $data = ''): void {
    sql(
        'REPLACE INTO cards VALUES (?, ?, ?, ?, 0, ?)',
        uidOf($uid), $holder, $expiry === '' ? null : expiryOf($expiry),
        $data === '' ? null : checked($data, '([0-9a-f]{2})+', 'data in hex'), listVersion() + 1,
    );
}

function import(): void {
    while (($fields = fgetcsv(STDIN, escape: '')) !== false) {
        if ($fields === [null]) continue;
        if (count($fields) < 2 || count($fields) > 4) fail('"' . implode(',', $fields) . '" is not UID,HOLDER[,EXPIRY[,DATA]]');
        putCard(...$fields);
    }
}

function revoke(string $uid): void {
    $changed = sql('UPDATE cards SET revoked = 1, version = ? WHERE uid = ?', listVersion() + 1, uidOf($uid));
    if ($changed->rowCount() === 0) fail("there is no card $uid");
}

function report(string $query): void {
    foreach (sql($query)->fetchAll() as $index => $row) {
        if ($index === 0) fputcsv(STDOUT, array_keys($row), escape: '');
        fputcsv(STDOUT, $row, escape: '');
    }
}

[$command, $values] = [$argv[1] ?? '', array_slice($argv, 2)];
$count = count($values);
// A command that fails changes nothing.
database()->exec('BEGIN IMMEDIATE');
match (true) {
    $command === 'reader' && $count === 2 => enrol(...$values),
    $command === 'rekey' && $count === 1 => rekey(...$values),
    $command === 'card' && $count >= 2 && $count <= 4 => putCard(...$values),
    $command === 'import' && $count === 0 => import(),
    $command === 'revoke' && $count === 1 => revoke(...$values),
    isset(REPORTS[$command]) && $count === 0 => null,
    default => fail(USAGE),
};
database()->exec('COMMIT');
// Outside the write lock, which a slow pager would hold against the readers.
if (isset(REPORTS[$command])) report(REPORTS[$command]);

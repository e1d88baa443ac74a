<?php
// Issuing, importing and revoking cards.
require_once __DIR__ . '/../allow-list.php';

// An import is held in memory, so that the database is not locked while it is read.
const MOST_IMPORT_BYTES = 16 * 1024 * 1024;
const MOST_IMPORT_CARDS = 50_000;

function uidOf(string $text): string {
    return typedHex(str_replace(':', '', $text), LISTABLE_UID_PATTERN, 'a UID of 4, 7 or 10 bytes in hex');
}

function expiryOf(string $text): string {
    if (isExpiry($text)) return $text;
    throw new Refusal(quoted($text) . ' is not a time such as 2030-12-31 18:00:00, in the years 2000 to 2099');
}

function cardOf(string $uid, string $holder, string $expiry = '', string $data = ''): array {
    return [
        'uid' => uidOf($uid),
        'holder' => $holder,
        'expires' => $expiry === '' ? null : expiryOf($expiry),
        'data' => $data === '' ? null : typedHex($data, BYTES_PATTERN, 'data in hex'),
    ];
}

/** Reads CSV to its end, and checks every line. */
function cardsIn($input): array {
    $csv = fopen('php://memory', 'w+');
    if (stream_copy_to_stream($input, $csv, MOST_IMPORT_BYTES + 1) > MOST_IMPORT_BYTES)
        throw new Refusal('the input is over ' . (MOST_IMPORT_BYTES >> 20) . ' MiB');
    rewind($csv);
    $cards = [];
    for ($line = 1; ($fields = fgetcsv($csv, escape: '')) !== false; $line += 1 + substr_count(implode($fields), "\n")) {
        if ($fields === [null]) continue;
        if (count($cards) === MOST_IMPORT_CARDS) throw tooManyCards('over ' . number_format(MOST_IMPORT_CARDS));
        try {
            if (count($fields) < 2 || count($fields) > 4)
                throw new Refusal(quoted(implode(',', $fields)) . ' is not UID,HOLDER[,EXPIRY[,DATA]]');
            $cards[] = cardOf(...$fields);
        } catch (Refusal $refusal) {
            throw new Refusal("line $line: {$refusal->getMessage()}");
        }
    }
    return $cards;
}

function putCards(array $cards): void {
    $listed = array_column(sql('SELECT uid FROM cards WHERE NOT revoked'), 'uid', 'uid');
    $count = count($listed + array_column($cards, 'uid', 'uid'));
    // A database of format 0 may be over the limit already, and its cards can still be changed.
    if ($count > max(MOST_CARDS, count($listed))) throw tooManyCards(number_format($count));
    foreach ($cards as $card) putCard($card);
}

function tooManyCards(string $count): Refusal {
    $most = number_format(MOST_CARDS);
    return new Refusal("that would make $count cards, and a reader's list holds $most; nothing has been changed");
}

function putCard(array $card): void {
    ['uid' => $uid, 'holder' => $holder, 'expires' => $expires, 'data' => $data] = $card;
    $old = row('SELECT uid, holder, expires, data, revoked FROM cards WHERE uid = ?', $uid);
    // Each change uses up room in every reader's flash.
    if ($old === $card + ['revoked' => 0]) return;
    if ($holder !== ($old['holder'] ?? null))
        sql('INSERT INTO holders (uid, holder, since) VALUES (?, ?, ?)', $uid, $holder, time());
    sql('REPLACE INTO cards VALUES (?, ?, ?, ?, 0, ?)', $uid, $holder, $expires, $data, listVersion() + 1);
}

function revokeCard(string $uid): void {
    if (row('SELECT 1 FROM cards WHERE uid = ?', $uid) === null) throw new Refusal("there is no card $uid");
    sql('UPDATE cards SET revoked = 1, version = ? WHERE uid = ?', listVersion() + 1, $uid);
}

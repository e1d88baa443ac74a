<?php
// A server for Perigee readers: doors, attendance and the offline allow-list. README.md says how to start it.
require __DIR__ . '/../database.php';
require __DIR__ . '/../signing.php';

const GRANT_SECONDS = 5;
const CARDS_A_PAGE = 24;
const SETTINGS = ['RLY=1', 'OFLE=1', 'OFGRNT=' . GRANT_SECONDS, 'SEQ=1', 'PROBE=10', 'NTRIAL=30', 'HEALTH=1'];
const HEALTH_FIELDS = ['list', 'up', 'start', 'backlog', 'nfc', 'eth', 'refused'];

/** The reader that signed this query, if one did. */
function senderOf(string $query, array $request): ?array {
    $reader = is_string($request['mac'] ?? null) ? sql('SELECT * FROM readers WHERE mac = ?', $request['mac'])->fetch() : null;
    if (!$reader) return null;
    if (isSignedWith($reader['key'], $query)) return $reader;
    if (!$reader['next_key'] || !isSignedWith($reader['next_key'], $query)) return null;
    // A reader signs with a key only once it has stored it, so the old one can go, and its nonces with it.
    sql('DELETE FROM nonces WHERE mac = ?', $reader['mac']);
    sql('UPDATE readers SET key = next_key, next_key = NULL WHERE mac = ?', $reader['mac']);
    return ['key' => $reader['next_key'], 'next_key' => null] + $reader;
}

/** Requests of one kind leave in order, so one that is not above the last is a replay. */
function isNew(array $request): bool {
    [$run, $count] = explode('.', $request['nonce']);
    return sql(
        'INSERT INTO nonces VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = excluded.count WHERE count < excluded.count',
        $request['mac'], $run, $request['cmd'], $count,
    )->rowCount() === 1;
}

function timeOf(array $request): string {
    return strtr($request['date'], '/', '-') . ' ' . $request['time'];
}

function decisionOn(array $tap): string {
    $card = sql('SELECT * FROM cards WHERE uid = ? AND NOT revoked', $tap['uid'])->fetch();
    if (!$card) return 'unlisted';
    if ($card['data'] !== null && !hash_equals($card['data'], $tap['data'] ?? '')) return 'baddata';
    return $card['expires'] !== null && $card['expires'] <= date('Y-m-d H:i:s') ? 'expired' : 'granted';
}

/** A tap's CO, and however many CBs, make one row. */
function record(array $tap, ?string $online): void {
    sql(
        'INSERT INTO taps VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
         SET online = coalesce(online, excluded.online), offline = coalesce(offline, excluded.offline), at = max(at, excluded.at)',
        $tap['mac'], $tap['seq'] ?? timeOf($tap), $tap['uid'], timeOf($tap), $online, $tap['decision'] ?? null,
    );
}

function answerTap(array $tap): array {
    record($tap, $decision = decisionOn($tap));
    return $decision === 'granted' ? ['GRNT=' . GRANT_SECONDS, 'BEEP=1'] : ['BEEP=0', 'LED1=2000'];
}

function pageOfList(int $readerHas, int $after): array {
    // A reader that is ahead has its list from a database that is gone.
    $startsOver = $after === 0 && $readerHas > listVersion();
    $from = $startsOver ? 0 : ($after ?: $readerHas);
    $cards = sql('SELECT * FROM cards WHERE version > ? ORDER BY version LIMIT ' . CARDS_A_PAGE, $from)->fetchAll();
    $lines = $startsOver ? ['LS_ALL'] : [];
    foreach ($cards as ['uid' => $uid, 'expires' => $expires, 'data' => $data, 'revoked' => $revoked]) {
        $digest = $data === null ? '' : substr(hash_hmac('sha256', $data, $uid), 0, 32);
        $lines[] = $revoked ? "LS_DROP=$uid" : "LS_ADD=$uid,$expires,$digest";
    }
    $isLast = !$cards || end($cards)['version'] === listVersion();
    return [...$lines, $isLast ? 'LS_END=' . listVersion() : 'LS_NEXT=' . end($cards)['version']];
}

function upkeepFor(array $reader): array {
    $newKey = $reader['next_key'] ? [encrypted($reader['key'], "SKEY={$reader['next_key']}")] : [];
    return [...SETTINGS, 'CK=' . date('Y-m-d H:i:s'), 'LS_VER=' . listVersion(), ...$newKey];
}

function commandsFor(array $request, array $reader): array {
    switch ($request['cmd']) {
        case 'CO':
            return answerTap($request);
        case 'CB':
            record($request, null);
            return [];
        case 'LS':
            return pageOfList((int) $request['list'], (int) $request['after']);
        case 'SW':
            if (isset($request['event']))
                sql('INSERT OR IGNORE INTO door_events VALUES (?, ?, ?)', $reader['mac'], timeOf($request), $request['event']);
            return [];
        case 'HB':
            $health = http_build_query(array_intersect_key($request, array_flip(HEALTH_FIELDS)), arg_separator: ' ');
            sql('UPDATE readers SET health = ? WHERE mac = ?', $health, $reader['mac']);
            return upkeepFor($reader);
        case 'PU':
            return upkeepFor($reader);
        case 'PG':
            return [...upkeepFor($reader), 'RBM=1'];
        default:
            return [];
    }
}

database()->exec('BEGIN IMMEDIATE');
$reader = senderOf($_SERVER['QUERY_STRING'] ?? '', $_GET);
if (!$reader || !isNew($_GET)) {
    http_response_code(403);
    exit($reader ? "This request is a replay.\n" : "No known reader has signed this request.\n");
}
sql('UPDATE readers SET seen_at = ? WHERE mac = ?', date('Y-m-d H:i:s'), $reader['mac']);
$commands = commandsFor($_GET, $reader);
// The reader forgets a tap once it has the reply, so the tap is stored first.
database()->exec('COMMIT');
echo signedReply($reader['key'], $_GET, $commands);

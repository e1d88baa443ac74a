<?php
// Who sent a request, and whether it has come before.
require_once __DIR__ . '/database.php';
require_once __DIR__ . '/request.php';
require_once __DIR__ . '/signing.php';

// A reader has up to four live taps under way. They leave in order, but those that wait for the database get it in
// any order, so a tap is still taken after this many later ones. Other requests go one at a time.
const MOST_OVERTAKING_TAPS = 16;

/** The reader that signed the request, with the key that it used as `signing_key`. Changes nothing. */
function senderOf(Request $request): array {
    $reader = row('SELECT * FROM readers WHERE mac = ?', $request->claimedMac());
    foreach ([$reader['key'] ?? null, $reader['next_key'] ?? null] as $key)
        if ($key !== null && isSignedWith($key, $request->query)) return ['signing_key' => $key] + $reader;
    throw new Refusal('No known reader has signed this request.', 403);
}

/** The sender of a request that is genuine and new. Call it in a transaction. */
function admit(Request $request): array {
    $reader = senderOf($request);
    $mac = $request->required('mac', MAC_PATTERN);
    if ($reader['signing_key'] !== $reader['key']) {
        // A reader signs with a key only once it has stored it, so the old one can go, and its nonces with it.
        forgetNonces($mac);
        sql('UPDATE readers SET key = next_key, next_key = NULL WHERE mac = ?', $mac);
        $reader = ['key' => $reader['next_key'], 'next_key' => null] + $reader;
    }
    [$run, $count] = explode('.', $request->required('nonce', '[0-9A-F]{16}\.[1-9]\d{0,15}'));
    spendNonce([$mac, $run, $request->required('cmd', '[A-Z_]{1,16}')], (int) $count);
    sql('UPDATE readers SET seen_at = ? WHERE mac = ?', date(TIME_FORMAT), $mac);
    return $reader;
}

/** `$series` is the MAC address, the run and the kind of request. */
function spendNonce(array $series, int $count): void {
    $inSeries = 'mac = ? AND run = ? AND cmd = ?';
    $spentUpTo = value("SELECT count FROM nonces WHERE $inSeries", ...$series) ?? 0;
    $recent = array_column(sql("SELECT count FROM recent_nonces WHERE $inSeries", ...$series), 'count');
    if ($count <= $spentUpTo || in_array($count, $recent, true)) throw new Refusal('This request is a replay.', 403);
    sql('INSERT INTO recent_nonces VALUES (?, ?, ?, ?)', ...$series, ...[$count]);
    if (count($recent) < ($series[2] === 'CO' ? MOST_OVERTAKING_TAPS : 0)) return;
    $lowest = [...$series, min([$count, ...$recent])];
    sql('REPLACE INTO nonces VALUES (?, ?, ?, ?)', ...$lowest);
    sql("DELETE FROM recent_nonces WHERE $inSeries AND count = ?", ...$lowest);
}

function forgetNonces(string $mac): void {
    sql('DELETE FROM nonces WHERE mac = ?', $mac);
    sql('DELETE FROM recent_nonces WHERE mac = ?', $mac);
}

<?php
// The offline allow-list, as readers fetch it.
//
// The versions in `cards` count changes, so they come round again when a backup is restored. Readers therefore never
// see them. They get a random label for each version, and a random bookmark between pages. A label or a bookmark that
// this database does not hold is from another history, and that reader gets the whole list.
require_once __DIR__ . '/database.php';
require_once __DIR__ . '/values.php';

const MOST_CARDS = 12_288;
const CARDS_A_PAGE = 24;
const LABELS_KEPT = 1000;
// Format 0 gave readers its versions as they were, so labels start above any of those.
const LOWEST_LABEL = 1_000_000_000;
const HIGHEST_LABEL = 0xFFFF_FFFF;
// A reader takes 50,000 pages at most, so its bookmarks stay within 32 bits.
const LONGEST_BOOKMARK_STEP = 80_000;

function listVersion(): int {
    return value('SELECT coalesce(max(version), 0) FROM cards');
}

function cardCount(): int {
    return value('SELECT count(*) FROM cards WHERE NOT revoked');
}

/** What LS_VER says. A list that no reader can hold is withdrawn, or their old lists would keep revoked cards. */
function announcedLabel(): int {
    return cardCount() > MOST_CARDS ? 0 : currentLabel();
}

function currentLabel(): int {
    $version = listVersion();
    // The insert is ignored if that label is taken.
    while (($label = value('SELECT label FROM list_labels WHERE version = ?', $version)) === null) {
        sql('INSERT OR IGNORE INTO list_labels VALUES (?, ?)', $version, random_int(LOWEST_LABEL, HIGHEST_LABEL));
        sql(
            'DELETE FROM list_labels WHERE version <= (SELECT version FROM list_labels WHERE version <= ? ORDER BY version DESC LIMIT 1 OFFSET ?)',
            $version, LABELS_KEPT,
        );
    }
    return $label;
}

function pageOfList(string $mac, int $label, int $bookmark): array {
    if ($bookmark === 0) return firstPage($mac, $label);
    $place = row('SELECT sent_up_to, drops_above FROM list_bookmarks WHERE mac = ? AND bookmark = ?', $mac, $bookmark);
    // A page with no end makes the reader throw away the pages that it has, and start again a minute later.
    if ($place === null) return [];
    // The reader will not go back from here, but it asks for this page again if the reply is lost.
    sql('DELETE FROM list_bookmarks WHERE mac = ? AND bookmark <> ?', $mac, $bookmark);
    return pageFrom($mac, $bookmark, $place['sent_up_to'], $place['drops_above']);
}

function firstPage(string $mac, int $label): array {
    sql('DELETE FROM list_bookmarks WHERE mac = ?', $mac);
    $readerHas = value('SELECT version FROM list_labels WHERE label = ?', $label);
    if ($readerHas !== null) return pageFrom($mac, 0, $readerHas, $readerHas);
    // A whole list needs drops only for the cards that are revoked while it is on its way.
    return ['LS_ALL', ...pageFrom($mac, 0, 0, listVersion())];
}

function pageFrom(string $mac, int $bookmark, int $sentUpTo, int $dropsAbove): array {
    $cards = sql(
        'SELECT * FROM cards WHERE version > ? AND (NOT revoked OR version > ?) ORDER BY version LIMIT ?',
        $sentUpTo, $dropsAbove, CARDS_A_PAGE + 1,
    );
    $lines = array_filter(array_map(lineFor(...), array_slice($cards, 0, CARDS_A_PAGE)));
    if (count($cards) <= CARDS_A_PAGE) return [...$lines, 'LS_END=' . currentLabel()];
    $next = $bookmark + random_int(1, LONGEST_BOOKMARK_STEP);
    sql('INSERT INTO list_bookmarks VALUES (?, ?, ?, ?)', $mac, $next, $cards[CARDS_A_PAGE - 1]['version'], $dropsAbove);
    return [...$lines, "LS_NEXT=$next"];
}

/** A reader refuses a whole page for one invalid line, so a row that was spoiled outside admin.php is kept off the list. */
function lineFor(array $card): ?string {
    ['uid' => $uid, 'expires' => $expires, 'data' => $data] = $card;
    if (!fits(LISTABLE_UID_PATTERN, $uid ?? '')) return null;
    if ($card['revoked'] || ($expires !== null && !isExpiry($expires))) return "LS_DROP=$uid";
    $digest = $data === null ? '' : substr(hash_hmac('sha256', $data, $uid), 0, 32);
    return "LS_ADD=$uid,$expires,$digest";
}

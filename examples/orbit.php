<html><body>
<?php
// The smallest useful Orbit server: one member, and a check that requests come from a reader that has the key.
//   php -S 127.0.0.1:8080 -t examples

const KEY = '53306C757421306E';
const MEMBER = 'EA8740BF';

function isGenuine(array $request): bool {
    $expected = md5(hex2bin(KEY) . ($request['date'] ?? '') . '-' . ($request['time'] ?? ''));
    return hash_equals($expected, strtolower($request['md5'] ?? ''));
}

function commandsFor(array $request): array {
    $clock = 'CK=' . date('Y-m-d H:i:s');
    switch ($request['cmd'] ?? '') {
        case 'PU':
            // This gives the key to whoever asks. On a real site, set it once, on a network that you trust.
            return [$clock, 'MD5=' . KEY, 'SID=ABBA0123', 'HB=10', 'RLY=1'];
        case 'HB':
            return [$clock];
        case 'CO':
            $isWelcome = isGenuine($request) && ($request['uid'] ?? '') === MEMBER;
            return $isWelcome ? ['BEEP=1', 'GRNT=05'] : ['BEEP=0', 'LED1=2000', 'DENY'];
        case 'PG':
            // A ping over TCP restarts the reader.
            $proof = md5(hex2bin($request['rn'] ?? '') . hex2bin(KEY));
            return ($request['pmeth'] ?? '') === 'TCP' ? ["RBT=$proof"] : [];
        default:
            return [];
    }
}

echo '<ORBIT>', implode("\n", commandsFor($_GET)), '</ORBIT>';
?>
</body></html>

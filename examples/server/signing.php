<?php
// Signed exchanges. Keys are in hex.
require_once __DIR__ . '/values.php';

function newKey(): string {
    return strtoupper(bin2hex(random_bytes(32)));
}

function hmac(string $key, string $text): string {
    // Anyone could sign with a key that had become empty.
    if (!fits('[0-9A-Fa-f]{64}', $key)) throw new RuntimeException('a key in the database is not 64 hex digits');
    return strtoupper(hash_hmac('sha256', $text, hex2bin($key)));
}

function isSignedWith(string $key, string $query): bool {
    return preg_match('/\A(.*&)sig=([0-9A-F]{64})&\z/', $query, $parts) === 1
        && hash_equals(hmac($key, "request\n$parts[1]"), $parts[2]);
}

function signedReply(string $key, string $requestSignature, array $commands): string {
    $rest = "\n" . implode("\n", $commands);
    return '<ORBIT>SIG=' . hmac($key, "reply\n$requestSignature$rest") . "$rest</ORBIT>";
}

function encrypted(string $key, string $command): string {
    $iv = random_bytes(16);
    $cipherKey = hex2bin(hmac($key, "encrypt\n"));
    return 'ENC=' . bin2hex($iv . openssl_encrypt($command, 'aes-256-cbc', $cipherKey, OPENSSL_RAW_DATA, $iv));
}

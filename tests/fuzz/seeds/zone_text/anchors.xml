<?xml version="1.0" encoding="UTF-8"?>
<TrustAnchor id="a"><Zone>.</Zone>
<KeyDigest id="b" validFrom="2020-01-01T00:00:00+00:00" validUntil="2040-01-01T00:00:00.5Z">
<KeyTag>1</KeyTag><Algorithm>8</Algorithm><DigestType>1</DigestType>
<Digest>0123456789012345678901234567890123456789</Digest>
</KeyDigest></TrustAnchor>

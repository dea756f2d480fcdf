# Fills a hash of records, sorts its keys, and replaces half of it.
use strict;
use warnings;

my $scale = shift;
my (%records, $total);
$records{"key $_"} = { id => $_, words => [ split / /, "a b$_ c" ] } for 1 .. 12000 * $scale;
for my $key (sort keys %records) {
    $total += length join '-', @{ $records{$key}{words} };
    $records{$key} = "$key " x 3 if $records{$key}{id} % 2;
}
print scalar(keys %records), " $total\n";

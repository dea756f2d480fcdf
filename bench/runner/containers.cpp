// Strings in a map. Every block comes by way of the C++ library, whose frames the runner skips.
// This file is also the C++ compiler's job.
#include <iostream>
#include <map>
#include <string>
#include <vector>

int main(int argc, char **argv)
{
    const long rounds = 100000 * (argc > 1 ? std::stol(argv[1]) : 1);
    std::map<std::string, std::vector<std::string>> index;
    for (long i = 0; i < rounds; i++) {
        const std::string key = "a key that needs a block " + std::to_string(i * 7919 % 30011);
        index[key].push_back(key + " and its value");
        if (index[key].size() > 8) index.erase(key);
    }
    std::cout << index.size() << '\n';
}

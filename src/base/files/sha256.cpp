#include "base/files/sha256.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <openssl/evp.h>
#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "base/core/error.hpp"
#include "base/files/open_file.hpp"

namespace potters {

std::string sha256_of_file(const fs::path& path, const std::function<void(std::int64_t)>& on_bytes) {
  constexpr std::int64_t kPieceBytes = 1 << 20;
  const auto require = [&](bool succeeded) {
    if (!succeeded) throw failure("{}: OpenSSL gives no SHA-256 for it", path.string());
  };
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> digest(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  require(digest && EVP_DigestInit_ex(digest.get(), EVP_sha256(), nullptr) == 1);
  const OpenFile file(path, OpenFile::Mode::read);
  std::vector<std::byte> piece;
  for (std::int64_t place = 0, size = file.size(); place < size; place += kPieceBytes) {
    piece.resize(std::min(kPieceBytes, size - place));
    file.read(place, piece);
    require(EVP_DigestUpdate(digest.get(), piece.data(), piece.size()) == 1);
    if (on_bytes) on_bytes(std::ssize(piece));
  }
  std::array<unsigned char, 32> sum{};
  require(EVP_DigestFinal_ex(digest.get(), sum.data(), nullptr) == 1);
  return fmt::format("{:02x}", fmt::join(sum, ""));
}

}  // namespace potters

#include "geo/gdal/gdal_support.hpp"

#include <cpl_conv.h>
#include <cpl_vsi.h>
#include <cpl_vsi_error.h>

#include <cpl_string.h>
#include <array>
#include <atomic>
#include <cmath>
#include <map>
#include <mutex>
#include <numbers>
#include <thread>

#include "base/core/error.hpp"
#include "base/core/unicode.hpp"
#include "base/net/signed_links.hpp"
#include "geo/gdal/array_sources.hpp"
#include "geo/gdal/host_settings.hpp"
#include "geo/gdal/remote_settings.hpp"

namespace potters::gdal {
namespace {

std::string& first_failure() {
  thread_local std::string message;
  return message;
}

void keep_failure(CPLErr severity, CPLErrorNum /*number*/, const char* message) {
  if (severity >= CE_Failure && first_failure().empty()) first_failure() = message;
}

/// Whether potters' own settings are in place.
std::atomic<bool>& is_configured() {
  static std::atomic<bool> configured = false;
  return configured;
}

/// What to do about a folder, an archive or a Shapefile that did not open; empty for any other path.
std::string remedy_for(const std::string& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return " It is a folder, so list the files in it.";
  if (!fs::exists(path, ignored)) return "";
  const std::string name = fold(path);
  if (name.ends_with(".shp")) return " A Shapefile needs its .shx and .dbf beside it, all whole.";
  if (name.ends_with(".zip")) return fmt::format(" Name a file in it, as /vsizip/{}/NAME.", path);
  if (name.ends_with(".tar") || name.ends_with(".tar.gz") || name.ends_with(".tgz"))
    return fmt::format(" Name a file in it, as /vsitar/{}/NAME.", path);
  return name.ends_with(".gz") ? fmt::format(" Pass it as /vsigzip/{}.", path) : "";
}

/// Only GDAL knows how a request to S3 is to be signed, if at all, and who pays. It gives the status in words.
int status_on_s3(const std::string& path) {
  VSICurlPartialClearCache(path.c_str());
  VSIErrorReset();
  take_failure();
  const std::unique_ptr<VSILFILE, Releaser<VSIFCloseL>> file(VSIFOpenExL(path.c_str(), "rb", TRUE));
  char byte = 0;
  if (file && VSIFReadL(&byte, 1, 1, file.get()) == 1) return 200;
  const int kind = VSIGetLastErrorNo();
  if (kind == VSIE_AWSObjectNotFound || kind == VSIE_AWSBucketNotFound) return 404;
  if (kind == VSIE_AWSAccessDenied || kind == VSIE_AWSInvalidCredentials || kind == VSIE_AWSSignatureDoesNotMatch)
    return 403;
  constexpr std::string_view kCode = "HTTP response code: ";
  const std::string words = VSIGetLastErrorMsg() + take_failure();
  const std::size_t at = words.find(kCode);
  return at == std::string::npos ? 0
                                 : static_cast<int>(parse_integer(words.substr(at + kCode.size(), 3)).value_or(0));
}

/// GDAL tells of a failed read only in words, so the server is asked again for its status.
HttpReply ask_server(const std::string& path) {
  if (path.starts_with("/vsis3/")) {
    const int status = status_on_s3(path);
    take_failure();
    return {.status = status, .problem = fmt::format("HTTP status {}", status)};
  }
  const std::string url = text_or_empty(VSIGetActualURL(signed_link(path, remote_settings(path)).c_str()));
  take_failure();
  return is_url(url)
             ? http_fetch({.url = url, .timeout = 30, .status_only = true, .settings = remote_settings(path)})
             : HttpReply{.status = 400};
}

Error refusal_of(const std::string& path, const HttpReply& reply) {
  return bad_input("{}: the server refuses it with {}; {}", path, reply.problem,
                   path.starts_with("/vsis3/")
                       ? "it needs other credentials, or AWS_NO_SIGN_REQUEST=YES, or AWS_REQUEST_PAYER=requester"
                       : "a token may have expired, or it may need signing or credentials");
}

}  // namespace

void start() {
  CPLSetErrorHandler(keep_failure);  // Each time, since a program that embeds potters may have set its own.
  if (!is_configured().exchange(true)) {
    // The user's own settings of these stand.
    constexpr std::array<std::array<const char*, 2>, 6> kDefaults{{
        {"COG_TMP_COMPRESSION", "NONE"},
        {"GDAL_ERROR_ON_LIBJPEG_WARNING", "YES"},  // A truncated JPEG is otherwise padded with grey.
        {"GDAL_HTTP_CONNECTTIMEOUT", "30"},
        {"GDAL_HTTP_LOW_SPEED_TIME", "60"},
        {"GDAL_HTTP_LOW_SPEED_LIMIT", "1"},
        {"VRT_SHARED_SOURCE", "0"},  // Threads each open a VRT, and must not share its sources.
    }};
    for (const auto& [key, value] : kDefaults) CPLSetConfigOption(key, CPLGetConfigOption(key, value));
  }
  static std::once_flag once;
  std::call_once(once, GDALAllRegister);
}

std::string version() { return GDALVersionInfo("RELEASE_NAME"); }

std::string proj_version() {
  std::array<int, 3> parts{};
  OSRGetPROJVersion(parts.data(), &parts[1], &parts[2]);
  return fmt::to_string(fmt::join(parts, "."));
}

HostSettings::HostSettings()
    : options_(CPLGetConfigOptions()),
      thread_options_(CPLGetThreadLocalConfigOptions()),
      cache_bytes_(GDALGetCacheMax64()) {
  // A new thread has pushed no handler, so it is told of the global one's data.
  std::thread([this] { handler_data_ = CPLGetErrorHandlerUserData(); }).join();
  handler_ = reinterpret_cast<void*>(CPLSetErrorHandler(keep_failure));
  CPLPushErrorHandler(keep_failure);  // Above any that the host has pushed.
}

HostSettings::~HostSettings() {
  CPLPopErrorHandler();
  CPLErrorReset();
  CPLSetErrorHandlerEx(reinterpret_cast<CPLErrorHandler>(handler_), handler_data_);
  GDALSetCacheMax64(cache_bytes_);
  CPLSetConfigOptions(options_);
  CPLSetThreadLocalConfigOptions(thread_options_);
  CSLDestroy(options_);
  CSLDestroy(thread_options_);
  is_configured() = false;
}

std::string take_failure() { return std::exchange(first_failure(), {}); }

Dataset try_open(const std::string& path, unsigned kind) {
  start();
  take_failure();
  if (const auto array = array_at(path))
    return Dataset((kind & GDAL_OF_RASTER) != 0 ? open_in_memory(*array) : nullptr);
  // A server is not asked for a listing or for sidecar files.
  const bool remote = is_remote(path);
  const std::string name = remote ? signed_link(path, remote_settings(path)) : path;
  const std::array<const char*, 2> itself{CPLGetFilename(name.c_str()), nullptr};
  return Dataset(
      GDALOpenEx(name.c_str(), kind | GDAL_OF_VERBOSE_ERROR, nullptr, nullptr, remote ? itself.data() : nullptr));
}

Dataset open(const std::string& path, unsigned kind) {
  Dataset dataset = try_open(path, kind);
  std::string cause = take_failure();
  if (dataset) return dataset;
  if (cause.starts_with(path + ": ")) cause.erase(0, path.size() + 2);
  throw bad_input("{}: cannot be opened: {}{}", path, cause, remedy_for(path));
}

void with_retries(const std::string& path, int retries, const std::function<void(bool)>& attempt) {
  constexpr int kMostAnswered = 5;
  constexpr int kMostRenewals = 2;
  int answered = 0;
  int renewals = 0;
  for (Backoff backoff(retries); true;) {
    try {
      return attempt(backoff.retries() + renewals > 0);
    } catch (const Error& error) {
      if (!is_remote(path)) {
        VSIStatBufL status;
        if (VSIStatL(path.c_str(), &status) != 0 && errno == ENOENT) throw MissingFile(error.what());
        throw;
      }
      const HttpReply reply = ask_server(path);
      const bool signs = path.ends_with(kToBeSigned);
      // Azure hides a file from a link that is not signed.
      const bool is_unsigned = !signs && is_on_azure(path) && path.find('?') == std::string::npos;
      const bool absent = reply.status == 404 || reply.status == 409 || reply.status == 410;
      const bool refused = reply.status == 401 || reply.status == 403;
      if (absent && !is_unsigned) throw MissingFile(fmt::format("{}: {}", path, reply.problem));
      if (refused && signs && renewals++ < kMostRenewals) {
        renew_token(path, remote_settings(path));
        continue;
      }
      if (absent || refused) throw refusal_of(path, reply);
      // A file that is served but cannot be read is damaged, unless the trouble has only just passed.
      const bool hopeless = !reply.may_pass() && ++answered > kMostAnswered;
      if (hopeless || !backoff.wait(reply.retry_after)) throw Error(Status::failed, error.what());
      VSICurlPartialClearCache(
          path.substr(0, signs ? path.find_first_of("?#") : path.size()).c_str());  // It remembers failures too.
    }
  }
}

EncodedFile::EncodedFile(GDALDatasetH source, const char* driver, std::vector<std::string> options) {
  static std::atomic<int> serial = 0;
  const std::string name = fmt::format("/vsimem/potters-{}", serial++);
  take_failure();
  const bool made = Dataset(GDALCreateCopy(GDALGetDriverByName(driver), name.c_str(), source, 0,
                                           word_list(options).data(), nullptr, nullptr)) != nullptr;
  const auto take = [](const std::string& file) {
    vsi_l_offset size = 0;
    const std::unique_ptr<GByte, Releaser<VSIFree>> held(VSIGetMemFileBuffer(file.c_str(), &size, TRUE));
    return held ? std::string(reinterpret_cast<const char*>(held.get()), size) : "";
  };
  bytes = take(name);
  auxiliary = take(name + ".aux.xml");
  if (const std::string cause = take_failure(); !made || !cause.empty())
    throw failure("GDAL cannot make a {} file: {}", driver, cause);
}

Dataset memory_raster(int width, int height, int bands, GDALDataType type) {
  start();
  Dataset dataset(GDALCreate(GDALGetDriverByName("MEM"), "", width, height, bands, type, nullptr));
  if (!dataset) throw std::bad_alloc();
  return dataset;
}

Geometry parse_geometry(std::string text) {
  char* next = text.data();
  OGRGeometryH shape = nullptr;
  OGR_G_CreateFromWkt(&next, nullptr, &shape);
  return Geometry(shape);
}

Crs parse_crs(const std::string& text) {
  if (text.empty()) return nullptr;
  start();
  Crs crs(OSRNewSpatialReference(nullptr));
  if (OSRSetFromUserInput(crs.get(), text.c_str()) != OGRERR_NONE) {
    throw bad_input("\"{}\" is not a coordinate reference system: {}", text, take_failure());
  }
  OSRSetAxisMappingStrategy(crs.get(), OAMS_TRADITIONAL_GIS_ORDER);
  return crs;
}

std::string to_wkt(OGRSpatialReferenceH crs) {
  if (crs == nullptr) return {};
  char* text = nullptr;
  const std::array<const char*, 2> options{"FORMAT=WKT2_2019", nullptr};
  OSRExportToWktEx(crs, &text, options.data());
  const std::unique_ptr<char, Releaser<VSIFree>> owned(text);
  return text_or_empty(text);
}

namespace {

Transformation find_transformation(const std::string& from, const std::string& to) {
  const Crs source = parse_crs(from);
  const Crs target = parse_crs(to);
  if (OSRIsSame(source.get(), target.get()) != 0 || OSRIsLocal(source.get()) != 0 ||
      OSRIsLocal(target.get()) != 0) {
    return nullptr;
  }
  Transformation result(OCTNewCoordinateTransformation(source.get(), target.get()));
  if (!result)
    throw bad_input("no transformation leads from {} to {}", OSRGetName(source.get()), OSRGetName(target.get()));
  return result;
}

}  // namespace

Transformation transformation(const std::string& from, const std::string& to) {
  if (from.empty() || to.empty() || from == to) return nullptr;
  // A search of PROJ's database takes milliseconds, and a mosaic asks for the same one thousands of times. The
  // table is never destroyed, since PROJ may have gone first.
  static auto& known = *new std::map<std::pair<std::string, std::string>, Transformation>();
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  auto found = known.find({from, to});
  if (found == known.end()) found = known.emplace(std::pair(from, to), find_transformation(from, to)).first;
  return Transformation(found->second ? OCTClone(found->second.get()) : nullptr);
}

double turn_of(const std::string& crs) {
  static auto& known = *new std::map<std::string, double>();  // Parsing a CRS takes milliseconds.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (const auto found = known.find(crs); found != known.end()) return found->second;
  const Crs system = parse_crs(crs);
  const bool geographic = system && OSRIsGeographic(system.get()) != 0;
  return known[crs] =
             geographic ? std::round(2e6 * std::numbers::pi / OSRGetAngularUnits(system.get(), nullptr)) / 1e6 : 0;
}

std::vector<char*> word_list(std::vector<std::string>& words) {
  std::vector<char*> list(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) list[i] = words[i].data();
  return list;
}

}  // namespace potters::gdal

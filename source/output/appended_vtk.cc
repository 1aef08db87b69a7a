#include <interflux/internal/base/threads.h>
#include <interflux/internal/output/appended_vtk.h>
#include <interflux/internal/output/ranks.h>

#include <cassert>

namespace Interflux::internal
{
  AppendedVtk::AppendedVtk(const std::string &type, MPI_Comm communicator)
    : communicator(communicator)
  {
    markup.precision(17);
    markup << "<?xml version=\"1.0\"?>\n<VTKFile type=\"" << type
           << "\" version=\"1.0\" byte_order=\""
           << (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "Big" : "Little")
           << "Endian\" header_type=\"UInt64\">\n";
  }

  void AppendedVtk::add_bytes(const std::vector<std::size_t> &starts,
                              const std::size_t               tuple_size,
                              FillBytes                       fill)
  {
    assert(arrays.empty() || arrays[0].starts.size() == starts.size());
    const RankShare share(starts.back() * tuple_size, communicator);
    Array           array = {n_bytes, share.total, {}, std::move(fill)};
    n_bytes += sizeof(array.length);
    for (const std::size_t start : starts)
      array.starts.push_back(n_bytes + share.start + start * tuple_size);
    n_bytes += share.total;
    arrays.push_back(std::move(array));
  }

  void AppendedVtk::write_parts(std::size_t                 first,
                                const std::size_t           end,
                                const std::uint64_t         data_start,
                                const StagedFiles::WriteAt &write_at) const
  {
    // All arrays take a batch in turn, while what they are made of is cached.
    constexpr std::uint64_t batch_bytes = 1 << 19;
    std::vector<char>       buffer, last_buffer;
    for (std::size_t next = first; first < end; first = next)
      {
        for (std::uint64_t bytes = 0; next < end && bytes < batch_bytes; ++next)
          for (const Array &array : arrays)
            bytes += array.starts[next + 1] - array.starts[next];
        const Array *last = nullptr;
        for (const Array &array : arrays)
          {
            const std::uint64_t start = array.starts[first],
                                size  = array.starts[next] - start;
            buffer.resize(std::max<std::size_t>(buffer.size(), size));
            for (std::size_t part = first; part < next; ++part)
              array.fill(part,
                         last != nullptr ?
                           last_buffer.data() +
                             (last->starts[part] - last->starts[first]) :
                           nullptr,
                         buffer.data() + (array.starts[part] - start));
            write_at(data_start + start, {buffer.data(), size});

            buffer.swap(last_buffer);
            last = &array;
          }
      }
  }

  void AppendedVtk::stage(const std::string &name, StagedFiles &files) const
  {
    const std::string head =
      markup.str() + "<AppendedData encoding=\"raw\">\n_";
    on_rank_zero(communicator, [&] {
      files.write(name, [&](std::ostream &out) {
        out << head;
        for (const Array &array : arrays)
          out.seekp(head.size() + array.place)
            .write(reinterpret_cast<const char *>(&array.length),
                   sizeof(array.length));
        out.seekp(head.size() + n_bytes) << "\n</AppendedData>\n</VTKFile>\n";
      });
    });
    const std::size_t n_parts = arrays.at(0).starts.size() - 1;
    files.fill_in(
      name,
      [&](const StagedFiles::WriteAt &write_at) {
        for_ranges(n_parts,
                   1 + n_parts / (16 * n_threads()),
                   [&](const std::size_t first, const std::size_t end) {
                     write_parts(first, end, head.size(), write_at);
                   });
      },
      communicator);
  }
} // namespace Interflux::internal

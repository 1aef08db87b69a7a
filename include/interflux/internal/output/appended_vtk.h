#ifndef interflux_internal_output_appended_vtk_h
#define interflux_internal_output_appended_vtk_h

#include <interflux/internal/output/staged_files.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <type_traits>

namespace Interflux::internal
{
  /**
   * An XML file of VTK whose arrays follow the markup as raw bytes.
   *
   * Each rank has a consecutive share of every array, in parts such as the rows
   * of an image. The place of each part in the file is known beforehand, so all
   * ranks and threads can write at once, and none holds more than a few parts.
   * All functions are collective.
   */
  class AppendedVtk
  {
  public:
    /// Open the markup of a data set of this @p type.
    AppendedVtk(const std::string &type, MPI_Comm communicator);

    /// All ranks must add the same.
    std::ostringstream markup;

    /**
     * Declare an array of std::array tuples. This rank's parts have the given
     * @p starts, with the end of the last, and all arrays have equally many.
     * `fill(part, tuples)` makes one part, and is called on any thread.
     */
    template <typename Tuple, typename Fill>
    void add(const std::string              &name,
             const std::vector<std::size_t> &starts,
             const Fill                     &fill)
    {
      declare<Tuple>(name);
      add_bytes(starts,
                sizeof(Tuple),
                [fill](const std::size_t part, const void *, void *tuples) {
                  fill(part, static_cast<Tuple *>(tuples));
                });
    }

    /// Likewise for an array that `convert(tuple)` makes from the one before
    /// it, which has the same @p starts and tuples of the type @p Last.
    template <typename Tuple, typename Last, typename Convert>
    void add_converted(const std::string              &name,
                       const std::vector<std::size_t> &starts,
                       const Convert                  &convert)
    {
      declare<Tuple>(name);
      add_bytes(starts,
                sizeof(Tuple),
                [starts, convert](
                  const std::size_t part, const void *last, void *tuples) {
                  const auto *const first = static_cast<const Last *>(last);
                  std::transform(first,
                                 first + (starts[part + 1] - starts[part]),
                                 static_cast<Tuple *>(tuples),
                                 convert);
                });
    }

    /// Write the markup, which must have closed the data set, and the arrays.
    void stage(const std::string &name, StagedFiles &files) const;

  private:
    /// Makes one part of an array, given the same part of the array before it.
    using FillBytes = std::function<void(std::size_t, const void *, void *)>;

    template <typename Tuple>
    void declare(const std::string &name)
    {
      using Number = typename Tuple::value_type;
      markup << "<DataArray type=\""
             << (std::is_floating_point_v<Number> ? "Float" :
                 std::is_signed_v<Number>         ? "Int" :
                                                    "UInt")
             << 8 * sizeof(Number) << "\" Name=\"" << name << '"';
      if (std::tuple_size_v<Tuple> != 1)
        markup << " NumberOfComponents=\"" << std::tuple_size_v<Tuple> << '"';
      markup << " format=\"appended\" offset=\"" << n_bytes << "\"/>\n";
    }

    /// Places count in bytes from the start of the appended data.
    struct Array
    {
      std::uint64_t              place;  ///< Of its length, which comes first.
      std::uint64_t              length; ///< On all ranks, in bytes.
      std::vector<std::uint64_t> starts; ///< The places of this rank's parts.
      FillBytes                  fill;
    };

    void add_bytes(const std::vector<std::size_t> &starts,
                   std::size_t                     tuple_size,
                   FillBytes                       fill);

    /// Write the parts from @p first to before @p end of all arrays.
    void write_parts(std::size_t                 first,
                     std::size_t                 end,
                     std::uint64_t               data_start,
                     const StagedFiles::WriteAt &write_at) const;

    const MPI_Comm     communicator;
    std::uint64_t      n_bytes = 0;
    std::vector<Array> arrays;
  };
} // namespace Interflux::internal

#endif

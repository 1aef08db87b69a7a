#ifndef interflux_geometry_part_file_h
#define interflux_geometry_part_file_h

#include <interflux/problem/arrays.h>
#include <interflux/problem/problem.h>

#include <string>
#include <vector>

namespace Interflux
{
  /**
   * The solids in a STEP, IGES, BREP, STL or OBJ file. Their faces and edges
   * stay exact on any grid.
   *
   * @code
   * const PartFile file("cooler.step");
   * problem.regions.push_back({"sink", file.region({"Fin block"},
   * file.metres())});
   * @endcode
   *
   * No function communicates, so each rank reads the file. They throw
   * InputError.
   */
  class PartFile
  {
  public:
    /// @p section starts the keys in errors, as in `Material sink/File`. If
    /// the part @p is_void, an open surface is a sheet.
    explicit PartFile(const std::string &path,
                      const std::string &section = "Interface",
                      bool               is_void = false);

    /// Likewise for a surface in memory.
    explicit PartFile(const Triangles   &triangles,
                      const std::string &section = "Interface",
                      bool               is_void = false);

    /// The same contents, with another start for the keys in errors.
    PartFile for_section(const std::string &other) const;

    /// Whether the name ends like that of one of the formats, in any letter
    /// case.
    static bool has_known_format(const std::string &path);

    /// The length of the file's unit in metres. STL, OBJ and BREP record none.
    double metres() const;

    /// That unit's name, such as `inches`, or an empty text.
    std::string unit() const;

    /**
     * The union of some @p solids, for Problem::Region::level_set or as an
     * operand of the Shapes. They are given by their numbers from 1 or by their
     * names, and none means all. The file's coordinates are multiplied by @p
     * scale.
     */
    FunctionPointer<3> region(const std::vector<std::string> &solids = {},
                              double                          scale  = 1) const;

    /// Lines of a table of the solids and faces, with their numbers, names,
    /// centres and measures.
    std::vector<std::string> listing(double scale = 1) const;

    /// Signs of damage, as whole sentences.
    const std::vector<std::string> &warnings() const;

  private:
    struct Implementation;
    std::shared_ptr<const Implementation> implementation;
    std::string                           section;
  };
} // namespace Interflux

#endif

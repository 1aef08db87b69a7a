#ifndef interflux_internal_import_solids_facet_shells_h
#define interflux_internal_import_solids_facet_shells_h

#include <interflux/internal/geometry/solids/solid_model.h>
#include <interflux/internal/import/solids/facet_file.h>

namespace Interflux::internal
{
  /**
   * The closed shells of a surface, and the bodies that they bound. A shell
   * that lies within another without touching it is a cavity, a shell within
   * that is a body again, and so on.
   */
  struct FacetShells
  {
    /// Orients the closed @p mesh. The @p original gives the bodies their order
    /// and names.
    FacetShells(SurfaceMesh &mesh, const FacetFile &original);

    std::vector<unsigned int>      shell_of; ///< For each facet.
    std::vector<SolidModel::Shell> shells;
    std::vector<SolidModel::Body>  bodies;

    /// A point where a cavity touches another shell, so that it may be meant as
    /// a body.
    std::optional<Coordinates> doubtful_contact;

  private:
    /// Returns the facets of each shell.
    std::vector<std::vector<unsigned int>> form_shells(SurfaceMesh &mesh);
    void                                   nest_shells(const SurfaceMesh                            &mesh,
                                                       const std::vector<std::vector<unsigned int>> &members);
    void number_bodies(const SurfaceMesh                            &mesh,
                       const std::vector<std::vector<unsigned int>> &members,
                       const FacetFile                              &original);
  };
} // namespace Interflux::internal

#endif

#ifndef interflux_internal_assembly_element_matrices_h
#define interflux_internal_assembly_element_matrices_h

#include <interflux/internal/elements/unknowns.h>

namespace Interflux::internal
{
  /**
   * A symmetric matrix as a sum over elements, which is never assembled on
   * large problems. An element acts on the unknowns of a few parts.
   */
  struct ElementMatrices
  {
    /// Uncut cells of one shape and with the same constant coefficients.
    struct Alike
    {
      Matrix            matrix;
      std::vector<Part> parts;
    };

    /// An uncut cell that is curved or has varying coefficients.
    struct Varying
    {
      Part part = 0;
      /**
       * At each quadrature point, the symmetric matrix by which `tables`' rows
       * are weighted: the lower triangle for the gradient, then the reaction.
       */
      std::vector<double> weights;
    };

    /// A cut cell, a face, or anything else with a matrix of its own.
    struct Stored
    {
      std::vector<Part>   parts;
      std::vector<double> packed; ///< See pack_symmetric().
      /// Whether the smoother must solve for these unknowns together.
      bool is_block = false;
    };

    /// Apply a Varying's weights to @p rows, the product of `tables` and x.
    void weigh(const Varying &cell, double *rows) const;

    /// A Varying's matrix.
    Matrix matrix_of(const Varying &cell) const;

    /// Call @p f with the parts and the matrix of each @p wanted element.
    void for_each(const std::function<void(const ArrayView<const Part> &,
                                           const Matrix &)> &f,
                  const std::function<bool(const ArrayView<const Part> &)>
                    &wanted = {}) const;

    /// The same form on a subspace, whose coefficients @p embedding gives.
    ElementMatrices restricted(const Matrix &embedding) const;

    unsigned int dim = 0;
    /// For each quadrature point, `dim` rows of derivatives and one of values.
    Matrix               tables;
    std::vector<Alike>   alike;
    std::vector<Varying> varying;
    std::vector<Stored>  stored;
  };
} // namespace Interflux::internal

#endif
